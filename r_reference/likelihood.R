# The cross-section family from lm and spatialreg. Impacts' standard errors are by numerical derivatives of the dense matrix.

fit_in_r <- function(case, data, listw) {
  f <- as.formula(case$options$formula %||% case$data$formula)
  lagged <- case$options$durbin %||% (case$estimator %in% c("slx", "sdm", "sdem"))
  # spatialreg takes a subset of Durbin terms under row-standardised weights only, so they are made as columns.
  if (is.character(lagged)) {
    for (term in lagged) data[[paste0("lag.", term)]] <- spdep::lag.listw(listw, data[[term]])
    f <- update(f, paste(". ~ . +", paste0("lag.", lagged, collapse = " + ")))
    lagged <- FALSE
  }
  second <- if (is.null(case$m)) listw else read_listw(case$m)
  tight <- list(tol.opt = 1e-12, small = 1000)
  switch(case$estimator,
    ols = recorded(lm(.(f), data)),
    slx = if (lagged) recorded(spatialreg::lmSLX(.(f), data, listw)) else recorded(lm(.(f), data)),
    sar = ,
    sdm = recorded(spatialreg::lagsarlm(.(f), data, listw, Durbin = .(lagged), tol.solve = 1e-30, control = .(tight))),
    sem = ,
    sdem = recorded(spatialreg::errorsarlm(.(f), data, listw, Durbin = .(lagged), tol.solve = 1e-30, control = .(tight))),
    sac = recorded(spatialreg::sacsarlm(.(f), data, listw, second,
      Durbin = .(lagged), tol.solve = 1e-30,
      control = list(small = 1000, opt_control = list(rel.tol = 1e-14, x.tol = 1e-12, sing.tol = 1e-30))
    ))
  )
}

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
  fit <- fit_in_r(case, data, listw)
  w <- spdep::listw2mat(listw)
  params <- terms_of(coef(fit))
  spatial <- inherits(fit, "Sarlm")
  covariance <- if (spatial) fit$resvar[-1, -1] else vcov(fit, complete = FALSE)
  # spatialreg orders this matrix as its coefficients are ordered.
  dimnames(covariance) <- list(names(params), names(params))
  result <- list(
    params = params, bse = errors_of(covariance), llf = as.numeric(logLik(fit)), aic = AIC(fit), bic = BIC(fit),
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
    result$spatialreg_impacts <- as.numeric(unlist(own[c("direct", "indirect", "total")]))
  }
  if (case$estimator %in% c("sar", "sem") && "Intercept" %in% names(params) && case$weights$name == "row") {
    result$breusch_pagan <- as.numeric(spatialreg::bptest.Sarlm(fit)$statistic)
  }
  result
}
