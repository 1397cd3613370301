# Spatial regimes with the Chow test, and lags in time.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- with_groups(read_data(case, listw))
  if (!is.null(case$data$time)) {
    panel <- plm::pdata.frame(data, index = c(".unit", ".time"))
    f <- as.formula(case$options$formula, env = list2env(list(lag = plm::lag), parent = globalenv()))
    fit <- recorded(plm::plm(.(f), panel))
    return(list(coefficients = unname(coef(fit)), errors = unname(sqrt(diag(vcov(fit))))))
  }
  f <- update(as.formula(case$data$formula), . ~ 0 + factor(half) / (.))
  fit <- switch(case$estimator,
    ols = recorded(lm(.(f), data)),
    sar = recorded(spatialreg::lagsarlm(.(f), data, listw, tol.solve = 1e-30)),
    sem = recorded(spatialreg::errorsarlm(.(f), data, listw, tol.solve = 1e-30))
  )
  slopes <- grep("half", names(coef(fit)))
  covariance <- if (case$estimator == "ols") vcov(fit) else fit$resvar[-1, -1]
  equal <- matrix(0, length(slopes) / 2, length(coef(fit)))
  equal[, slopes] <- diag(nrow(equal)) %x% t(c(1, -1))
  kind <- if (case$estimator == "ols") "F" else "Chisq"
  test <- function(rows) recorded(car::linearHypothesis(fit, rows, vcov. = covariance, test = .(kind)))[[kind]][2]
  list(
    coefficients = unname(coef(fit)[slopes]), errors = unname(sqrt(diag(covariance))[slopes]),
    chow = c(test(equal), apply(equal, 1, test))
  )
}
