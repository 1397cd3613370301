# Other standard errors than the defaults, and least squares on Wy.

least_squares <- function(case, data, listw) {
  if (case$estimator == "ols_wy") {
    data$rho <- spdep::lag.listw(listw, eval(as.formula(case$data$formula)[[2]], data))
    case$data$formula <- paste(case$data$formula, "+ rho")
  }
  mapped_estimates(case, run_mapped(case, data, listw))
}

# The Hessian of the full likelihood in (beta, rho, lambda, sigma2), by numerical derivatives.
observed_errors <- function(fit, listw) {
  w <- spdep::listw2mat(listw)
  roots <- eigen(w, only.values = TRUE)$values
  estimates <- c(terms_of(coef(fit)), sigma2 = fit$s2)
  x <- model.matrix(fit$call$formula, fit$data)
  loglik <- function(step) {
    p <- estimates + step * abs(estimates)
    spatial <- c(p, rho = 0, lambda = 0)[c("rho", "lambda")]
    u <- fit$y - spatial[1] * w %*% fit$y - x %*% p[names(terms_of(x[1, ]))]
    e <- u - spatial[2] * w %*% u
    sum(log(Mod(1 - outer(roots, spatial)))) + sum(dnorm(e, sd = sqrt(p[["sigma2"]]), log = TRUE))
  }
  curvature <- -numDeriv::hessian(loglik, 0 * estimates, method.args = list(eps = 0.01))
  sqrt(diag(solve(curvature))) * abs(estimates)
}

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  if (case$estimator %in% c("ols", "ols_wy")) {
    return(least_squares(case, data, listw))
  }
  f <- as.formula(case$data$formula)
  fit <- run_mapped(case, data, listw)$fit
  if (identical(case$options$vcov, "observed")) {
    fit$call$formula <- f
    fit$data <- data
    return(list(dense_observed_se = observed_errors(fit, listw)))
  }
  result <- list(bse = setNames(sqrt(diag(fit$resvar))[-1], names(terms_of(coef(fit)))))
  if (case$estimator == "sem") {
    # The default method leaves a transpose out of this test's covariance; the sparse ones do not.
    sparse <- recorded(spatialreg::errorsarlm(.(f), data, listw, method = "LU", control = list(small = 100, small_asy = FALSE, pWOrder = 2000)))
    result$hausman <- as.numeric(recorded(spatialreg::Hausman.test(sparse))$statistic)
  }
  if (case$estimator == "sar") {
    result$lm_residual <- as.numeric(fit$LMtest)
    traces <- spatialreg::trW(as(listw, "CsparseMatrix"), m = 60, type = "mult")
    set.seed(1)
    # The draws have heavy tails, so the median of several runs is far steadier than one long run.
    runs <- replicate(9, as.numeric(summary(recorded(spatialreg::impacts(fit, tr = traces, R = 3000)), zstats = TRUE)$semat))
    result$simulated_se <- apply(runs, 1, median)
  }
  result
}
