# Thousands of units, where both sides use sparse methods. spatialreg then takes errors from a numerical Hessian.

run <- function(case) {
  listw <- read_listw(case$weights)
  where <- run_mapped(case, read_data(case, listw), listw)
  fit <- where$fit
  params <- terms_of(coef(fit))
  # For an error model, spatialreg keeps GLS's errors of beta, but the Hessian's are there too.
  result <- list(params = params, bse = setNames(sqrt(diag(fit$fdHess)), names(params)), llf = as.numeric(logLik(fit)), sigma2 = fit$s2)
  if (case$estimator == "sar") {
    traces <- recorded(spatialreg::trW(as(listw, "CsparseMatrix"), m = 24, type = "mult"))
    own <- recorded(spatialreg::impacts(fit, tr = traces))
    result$series_impacts <- as.numeric(unlist((own$res %||% own)["direct"]))
  }
  result
}
