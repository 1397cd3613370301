# Plain dense R written for this project: each panel model as one multivariate normal, y ~ N(A^-1 X b, V).
# Fixed effects are dummies, and Lee and Yu's transformation is an explicit orthonormal matrix.

contrasts_of <- function(size) eigen(diag(size) - 1 / size, symmetric = TRUE)$vectors[, -size]

# The LM tests for a lag and an error, with each score centred and scaled by its exact moments given the fitted values.
corrected_lm <- function(y, x, w) {
  off <- diag(length(y)) - tcrossprod(qr.Q(qr(x)))
  df <- length(y) - ncol(x)
  e <- off %*% y
  s2 <- sum(e^2) / df
  form <- off %*% (w + t(w)) %*% off / 2
  centre <- sum(diag(form))
  spread <- 2 * df / (df + 2) * (sum(form^2) - centre^2 / df)
  c(
    lm_lag = (sum(e * (w %*% y)) / s2 - centre)^2 / (spread + sum((off %*% w %*% (y - e))^2) / s2),
    lm_error = (sum(e * (w %*% e)) / s2 - centre)^2 / spread
  )
}

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  o <- case$options
  w <- unname(spdep::listw2mat(listw))
  m <- if (is.null(case$m)) w else unname(spdep::listw2mat(read_listw(case$m)))
  data <- data[data$.time <= 3, ]
  frame <- model.frame(as.formula(case$data$formula), data)
  y <- model.response(frame)
  x <- model.matrix(frame, data)
  by_unit <- o$effects %in% c("unit", "twoway")
  by_time <- o$effects %in% c("time", "twoway")
  if (by_unit || by_time) x <- x[, -1]
  slopes <- seq_len(ncol(x))
  labels <- colnames(x)
  periods <- 3
  limits <- rbind(rho = admissible(w), lambda = admissible(m), log_phi = c(-8, 10))
  if (isTRUE(o$lee_yu)) {
    across <- if (by_time) contrasts_of(nrow(w)) else diag(nrow(w))
    basis <- (if (by_unit) contrasts_of(3) else diag(3)) %x% across
    y <- crossprod(basis, y)
    x <- crossprod(basis, x)
    w <- t(across) %*% w %*% across
    m <- t(across) %*% m %*% across
    periods <- 3 - by_unit
  } else if (by_unit || by_time) {
    x <- cbind(x, if (by_unit) model.matrix(~ 0 + factor(.unit), data), if (by_time) model.matrix(~ 0 + factor(.time), data)[, (1 + by_unit):3])
  }
  free <- c("rho", "lambda", "log_phi")[c(case$estimator != "sem", case$estimator != "sar", o$effects == "random")]
  one <- diag(nrow(w))
  parts <- function(p) {
    p <- c(setNames(p, free), rho = 0, lambda = 0, log_phi = -Inf)
    noise <- solve(crossprod(one - p[["lambda"]] * m))
    effect <- exp(p[["log_phi"]]) * (if (identical(o$error_form, "kkp")) noise else one)
    list(a = diag(periods) %x% (one - p[["rho"]] * w), v = diag(periods) %x% noise + matrix(1, periods, periods) %x% effect)
  }
  profile <- function(p) {
    s <- parts(p)
    root <- chol(s$v)
    fit <- lm.fit(backsolve(root, x, transpose = TRUE), backsolve(root, s$a %*% y, transpose = TRUE))
    sigma2 <- mean(fit$residuals^2)
    list(beta = fit$coefficients, sigma2 = sigma2, llf = logdet(s$a) - sum(log(diag(root))) - length(y) / 2 * (log(2 * pi * sigma2) + 1))
  }
  height <- function(p) profile(p)$llf
  lower <- 0.999 * limits[free, 1]
  upper <- 0.999 * limits[free, 2]
  starts <- expand.grid(lapply(seq_along(free), function(i) lower[i] + (upper[i] - lower[i]) * c(0.3, 0.65, 0.9)))
  starts <- starts[head(order(-apply(starts, 1, height)), 4), , drop = FALSE]
  peaks <- apply(starts, 1, function(start) stats::nlminb(start, function(p) -height(p), lower = lower, upper = upper))
  best <- recorded(polished(height, peaks[[which.min(sapply(peaks, `[[`, "objective"))]]$par, limits[free, 1], limits[free, 2]))
  at <- profile(best)
  # Fisher's information of a normal vector, from numerical derivatives of its mean and covariance.
  moments <- function(p) {
    s <- parts(head(p, -1))
    inverse <- solve(s$a)
    c(inverse %*% x %*% at$beta, exp(tail(p, 1)) * inverse %*% s$v %*% t(inverse))
  }
  point <- c(best, log(at$sigma2))
  derivatives <- numDeriv::jacobian(moments, point, method.args = list(r = 2, d = 1e-5))
  n <- length(y)
  precision <- solve(matrix(moments(point)[-(1:n)], n))
  of_mean <- cbind(solve(parts(best)$a, x), derivatives[1:n, ])
  information <- t(of_mean) %*% precision %*% of_mean
  scaled <- lapply(seq_along(point), function(i) precision %*% matrix(derivatives[-(1:n), i], n))
  last <- ncol(x) + seq_along(point)
  information[last, last] <- information[last, last] + sapply(scaled, function(a) sapply(scaled, function(b) sum(a * t(b)) / 2))
  errors <- sqrt(diag(solve(information, tol = 0)))
  spatial <- which(free != "log_phi")
  labels <- c(labels, free[spatial])
  result <- list(params = terms_of(c(at$beta[slopes], best[spatial]), labels), llf = at$llf, sigma2 = at$sigma2)
  if (o$effects != "random" || case$estimator == "sar" || identical(o$error_form, "kkp")) {
    result$bse <- terms_of(errors[c(slopes, ncol(x) + spatial)], labels)
  }
  if (o$effects == "random") {
    curvature <- numDeriv::hessian(function(step) height(best + step), 0 * best, method.args = list(eps = 1e-3, r = 2))
    result$curvature_se <- setNames(sqrt(diag(solve(-curvature))), free)
    s <- parts(best)
    between <- s$v[seq_len(nrow(w)), nrow(w) + seq_len(nrow(w))]
    result$random_effects <- head(as.numeric((t(rep(1, 3)) %x% between) %*% solve(s$v, s$a %*% y - x %*% at$beta)), 5)
  } else if (o$effects %in% c("unit", "time") && !isTRUE(o$lee_yu)) {
    result$level <- as.numeric(at$beta[length(slopes) + 1:3])
    if (case$estimator == "sem") result$level_se <- as.numeric(errors[length(slopes) + 1:3])
  }
  if (case$estimator == "sar" && !isTRUE(o$lee_yu) && o$effects != "random") {
    stacked <- spdep::mat2listw(diag(3) %x% w, style = listw$style)
    test <- recorded(spdep::lm.morantest(lm(y ~ 0 + x), stacked, zero.policy = TRUE))
    result$spdep_moran <- as.numeric(test$estimate)
    result$lm_corrected <- corrected_lm(y, x, diag(3) %x% w)
  }
  result
}
