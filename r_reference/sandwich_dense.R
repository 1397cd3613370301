# The sandwich around a spatial likelihood, from dense matrices. No R package has it.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- with_groups(read_data(case, listw))
  data <- data[data$.time <= 4, ]
  periods <- max(data$.time)
  w <- diag(periods) %x% unname(spdep::listw2mat(listw))
  f <- as.formula(case$data$formula)
  columns <- cbind(model.response(model.frame(f, data)), model.matrix(f, data))
  if (periods > 1) columns <- apply(columns[, -2], 2, function(column) column - ave(column, data$.unit))
  y <- columns[, 1]
  x <- columns[, -1]
  n <- length(y)
  is_lag <- case$estimator == "sar"
  model <- if (is_lag) spatialreg::lagsarlm else spatialreg::errorsarlm
  fit <- recorded(model(y ~ 0 + x, listw = spdep::mat2listw(w, style = "M"), tol.solve = 1e-30))
  p <- c(fit$coefficients, coef(fit)[1])
  k <- ncol(x)
  roots <- eigen(w, only.values = TRUE)$values
  residuals_at <- function(p) {
    u <- y - x %*% p[1:k]
    drop(u - p[k + 1] * w %*% if (is_lag) y else u)
  }
  # Steps along these axes meet a curvature near 1 in every direction, however collinear the regressors are.
  order <- c(3:(k + 2), 2)
  axes <- t(chol(fit$resvar[order, order]))
  loglik <- function(step) {
    own <- p + drop(axes %*% step)
    sum(log(Mod(1 - own[k + 1] * roots))) - n / 2 * log(sum(residuals_at(own)^2))
  }
  bread <- axes %*% solve(-numDeriv::hessian(loglik, 0 * p, method.args = list(eps = 0.1, r = 3)), t(axes))
  e <- residuals_at(p)
  if (!is_lag) { # In the error model, the slopes and lambda are orthogonal.
    bread[1:k, 1:k] <- mean(e^2) * chol2inv(qr.R(qr(x - p[k + 1] * w %*% x)))
    bread[1:k, k + 1] <- bread[k + 1, 1:k] <- 0
  }
  multiplier <- w %*% solve(diag(n) - p[k + 1] * w)
  form <- (multiplier - mean(diag(multiplier)) * diag(n)) * outer(e, e)
  linear <- e * if (is_lag) cbind(x, multiplier %*% x %*% p[1:k]) else cbind(x - p[k + 1] * w %*% x, 0)
  groups <- switch(case$options$vcov, HC0 = seq_len(n), cluster = if (periods > 1) data$.unit else data$group)
  joined <- rowsum(t(rowsum(form, groups)), groups)
  scores <- rowsum(linear, groups)
  scores[, k + 1] <- scores[, k + 1] + diag(joined)
  meat <- crossprod(scores)
  meat[k + 1, k + 1] <- meat[k + 1, k + 1] + sum((joined + t(joined))[upper.tri(joined)]^2)
  list(dense_bse = terms_of(sqrt(diag(bread %*% meat %*% bread)) / mean(e^2), c(colnames(x), names(coef(fit))[1])))
}
