# Unbalanced panels: spatialreg and plm on the long cross-section with dummies, and dense R for what they lack.

# The residuals and the multipliers of rho and lambda, as they act on the filtered data
pieces <- function(at, y, x, dummies, w) {
  filters <- lapply(at, function(value) diag(nrow(w)) - value * w)
  list(
    residuals = lm.fit(filters$lambda %*% cbind(x, dummies), filters$lambda %*% filters$rho %*% y)$residuals,
    absorbing = qr(filters$lambda %*% dummies), filters = filters
  )
}

# The root of the score less its expectation, for a model with one spatial parameter
centred_root <- function(name, y, x, dummies, w, start) {
  score <- function(value) {
    own <- pieces(replace(list(rho = 0, lambda = 0), name, value), y, x, dummies, w)
    multiplier <- w %*% solve(own$filters[[name]])
    e <- own$residuals
    moved <- if (name == "rho") w %*% y else multiplier %*% e
    sum(e * moved) / sum(e^2) * (length(y) - own$absorbing$rank) - sum(diag(qr.resid(own$absorbing, multiplier)))
  }
  uniroot(score, start + c(-0.01, 0.01), extendInt = "downX", tol = 1e-12)$root
}

observed_errors <- function(p, errors, y, x, dummies, w) {
  roots <- eigen(w, only.values = TRUE)$values
  loglik <- function(step) {
    own <- c(p + step * errors, rho = 0, lambda = 0)
    filter <- diag(nrow(w)) - own[["lambda"]] * w
    remainder <- filter %*% (y - own[["rho"]] * w %*% y - x %*% own[names(terms_of(x[1, ]))])
    squares <- sum(lm.fit(filter %*% dummies, remainder)$residuals^2)
    sum(log(Mod(1 - outer(roots, own[c("rho", "lambda")])))) - length(y) / 2 * log(squares)
  }
  sqrt(diag(solve(-numDeriv::hessian(loglik, 0 * p, method.args = list(eps = 0.1, r = 3))))) * errors
}

run <- function(case) {
  whole <- read_listw(case$weights)
  data <- read_data(case, whole)
  data <- data[data$.time <= 5 & (3 * data$.unit + data$.time^2) %% 7 > 0, ]
  data <- data[order(data$.unit, data$.time), ]
  if (case$estimator == "ols") {
    return(mapped_estimates(case, run_mapped(case, data, whole)))
  }
  w <- (spdep::listw2mat(whole)[data$.unit, data$.unit] > 0) * outer(data$.time, data$.time, "==")
  if (whole$style == "W") w <- w / pmax(rowSums(w), 1)
  f <- as.formula(case$data$formula)
  x <- model.matrix(f, data)[, -1]
  for (term in if (case$estimator == "sdm") case$options$durbin) {
    data[[paste0("lag.", term)]] <- drop(w %*% data[[term]])
    x <- cbind(x, as.matrix(data[paste0("lag.", term)]))
    case$data$formula <- paste0(case$data$formula, " + lag.", term)
  }
  case$options$durbin <- NULL
  y <- as.numeric(model.response(model.frame(f, data)))
  dummies <- model.matrix(if (case$options$effects == "unit") ~ factor(.unit) else ~ factor(.unit) + factor(.time), data)
  if (case$estimator == "sem") {
    # errorsarlm subtracts sums of squares. Sweeping out the dummies changes no estimate, and keeps their digits.
    data$swept <- lm.fit(dummies, y)$residuals
    case$data$formula <- sub(".*~", "swept ~", case$data$formula)
  }
  where <- run_mapped(case, data, spdep::mat2listw(unname(w), style = "M"))
  p <- terms_of(evaluated(str2lang(case$fit$estimates), where))
  errors <- c(where$fit$rho.se, where$fit$lambda.se, terms_of(where$fit$rest.se, names(where$fit$coefficients))[names(terms_of(x[1, ]))])
  result <- list(params = p, llf = as.numeric(logLik(where$fit)), dense_bse = setNames(observed_errors(p, errors, y, x, dummies, w), names(p)))
  if (case$estimator != "sac") result$dense_centred <- centred_root(names(p)[1], y, x, dummies, w, p[[1]])
  result
}
