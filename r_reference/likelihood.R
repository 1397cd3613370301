# The cross-section family from lm and spatialreg. Impacts' standard errors are by numerical derivatives of the dense matrix.

dense_impacts <- function(params, w) {
  multiplier <- solve(diag(nrow(w)) - (if ("rho" %in% names(params)) params[["rho"]] else 0) * w)
  lagged <- multiplier %*% w
  terms <- grep("^(Intercept|lag\\..*|rho|lambda)$", names(params), value = TRUE, invert = TRUE)
  unlist(lapply(terms, function(term) {
    theta <- params[paste0("lag.", term)]
    effect <- params[[term]] * multiplier + (if (is.na(theta)) 0 else theta) * lagged
    values <- c(mean(diag(effect)), (sum(effect) - sum(diag(effect))) / nrow(w), sum(effect) / nrow(w))
    setNames(values, paste(term, c("direct", "indirect", "total")))
  }))
}

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  where <- run_mapped(case, data, listw)
  fit <- where$fit
  w <- spdep::listw2mat(listw)
  estimates <- mapped_estimates(case, where)
  params <- estimates$params
  spatial <- inherits(fit, "Sarlm")
  covariance <- if (spatial) fit$resvar[-1, -1] else vcov(fit, complete = FALSE)
  # spatialreg orders this matrix as its coefficients are ordered.
  dimnames(covariance) <- list(names(params), names(params))
  result <- list(
    params = params, bse = estimates$bse, llf = as.numeric(logLik(fit)), aic = AIC(fit), bic = BIC(fit),
    sigma2 = if (spatial) fit$s2 else sigma(fit)^2, resid = as.numeric(head(residuals(fit), 5))
  )
  if (nrow(w) < 250 && case$estimator != "ols") {
    gradient <- numDeriv::jacobian(function(p) dense_impacts(setNames(p, names(params)), w), params, method.args = list(r = 2))
    result$impacts <- dense_impacts(params, w)
    result$impacts_se <- setNames(sqrt(pmax(diag(gradient %*% covariance %*% t(gradient)), 0)), names(result$impacts))
  }
  if (!spatial) {
    f <- summary(fit)$fstatistic
    return(c(result, list(r2 = c(summary(fit)$r.squared, summary(fit)$adj.r.squared), f = unname(f[1]))))
  }
  result$r2 <- 1 - fit$SSE / sum((fit$y - mean(fit$y))^2)
  result$lr <- as.numeric(2 * (fit$LL - logLik(lm(fit$y ~ fit$X - 1))))
  if (case$estimator != "sac") result$wald <- as.numeric(spatialreg::Wald1.Sarlm(fit)$statistic)
  if (case$estimator %in% c("sar", "sdm")) result$lm_residual <- as.numeric(fit$LMtest)
  if (case$estimator == "sar" && listw$style == "W" && all(spdep::card(listw$neighbours) > 0)) {
    own <- spatialreg::impacts(fit, listw = listw)
    result$spatialreg_impacts <- as.numeric(unlist((own$res %||% own)[c("direct", "indirect", "total")]))
  }
  if (case$estimator %in% c("sar", "sem") && "Intercept" %in% names(params) && case$weights$name == "row") {
    result$breusch_pagan <- as.numeric(spatialreg::bptest.Sarlm(fit)$statistic)
  }
  result
}
