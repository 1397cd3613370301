# Tests of a cross-section's form and residuals, and its pseudo-R².

wald <- function(fit, covariance, terms) {
  rows <- diag(length(coef(fit)))[names(coef(fit)) %in% terms, , drop = FALSE]
  recorded(car::linearHypothesis(fit, rows, vcov. = covariance, test = "Chisq"))$Chisq[2]
}

of_least_squares <- function(fit) {
  design <- model.matrix(fit)
  x <- scale(design[, -1])
  k <- ncol(x)
  pairs <- which(upper.tri(diag(k), diag = TRUE), arr.ind = TRUE)
  terms <- data.frame(v = unname(cbind(x, x[, pairs[, 1]] * x[, pairs[, 2]])), row.names = rownames(x))
  list(
    white = test_of(recorded(lmtest::bptest(fit, reformulate(names(terms)), data = terms))),
    jarque_bera = test_of(recorded(tseries::jarque.bera.test(residuals(fit)))),
    anderson_darling = test_of(recorded(nortest::ad.test(residuals(fit)))),
    reset = test_of(recorded(lmtest::resettest(fit))),
    reset_square = test_of(recorded(lmtest::resettest(fit, power = 2))),
    condition_number = recorded(kappa(scale(design, FALSE, sqrt(colSums(design^2))), exact = TRUE))
  )
}

of_durbin_model <- function(fit, listw) {
  terms <- names(coef(fit))
  covariance <- fit$resvar[-1, -1]
  lagged <- grep("^lag", terms, value = TRUE)
  plain <- setdiff(terms[!terms %in% lagged], c("rho", "(Intercept)"))
  restriction <- function(p) p[paste0("lag.", plain)] + p[["rho"]] * p[plain]
  slopes <- numDeriv::jacobian(function(p) restriction(setNames(p, terms)), coef(fit))
  gaps <- restriction(coef(fit))
  trend <- fit$X %*% fit$coefficients
  list(
    wald_slopes = wald(fit, covariance, setdiff(terms, "(Intercept)")), wald_wx = wald(fit, covariance, lagged),
    wald_spatial = wald(fit, covariance, c(lagged, "rho")),
    dense_common_factor = drop(gaps %*% solve(slopes %*% covariance %*% t(slopes), gaps)),
    pseudo_r2 = c(
      nagelkerke = recorded(summary(fit, Nagelkerke = TRUE))$NK, fitted = cor(fit$y, fitted(fit))^2,
      reduced = cor(fit$y, drop(spatialreg::invIrW(listw, fit$rho) %*% trend))^2
    )
  )
}

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  f <- as.formula(case$data$formula)
  if (case$estimator == "ols") {
    return(of_least_squares(lm(f, data)))
  }
  if (case$estimator == "sdm") {
    return(of_durbin_model(recorded(spatialreg::lagsarlm(.(f), data, listw, Durbin = TRUE, tol.solve = 1e-30)), listw))
  }
  tests <- recorded(spdep::SD.RStests(lm(.(f), data), listw, test = "all"))
  ours <- c(
    SDM_adjRSlag = "robust_lm_lag_durbin", SDM_RSWX = "lm_wx", SDM_adjRSWX = "robust_lm_wx", SDM_Joint = "lm_durbin",
    SDEM_Joint = "lm_durbin_error"
  )
  setNames(lapply(tests[names(ours)], test_of), ours)
}
