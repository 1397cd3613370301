# Seemingly unrelated regressions from systemfit.

run <- function(case) {
  listw <- read_listw(case$weights)
  equal <- if (!is.null(case$options$restricted)) "eq1_(Intercept) = eq2_(Intercept)"
  fit <- run_mapped(case, read_data(case, listw), listw, restrict.matrix = equal)$fit
  list(
    coefficients = as.numeric(coef(fit)), errors = sqrt(as.numeric(diag(vcov(fit)))), llf = as.numeric(logLik(fit)),
    sigma = as.numeric(fit$residCov), r2 = as.numeric(sapply(fit$eq, function(eq) summary(eq)$r.squared))
  )
}
