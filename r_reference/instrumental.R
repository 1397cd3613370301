# spatialreg's instrumental-variable and moments estimators.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  if (case$estimator == "s2sls") {
    where <- run_mapped(case, data, listw)
    kelejian <- if (isTRUE(case$options$anselin_kelejian)) list(anselin_kelejian = where$fit$AK)
    return(c(mapped_estimates(case, where), kelejian))
  }
  # The moment objective can have a second minimum outside the admissible interval, so R gets a second start.
  limits <- admissible(spdep::listw2mat(read_listw(case$m %||% case$weights)))
  variance <- sigma(lm(as.formula(case$data$formula), data))^2
  for (share in c(0.5, 0)) {
    where <- run_mapped(case, data, listw, pars = signif(c(share * limits[2], variance), 6), control = list(iter.max = 5000, eval.max = 5000, rel.tol = 1e-15, x.tol = 1e-14, sing.tol = 1e-30))
    if (where$fit$lambda > limits[1] && where$fit$lambda < limits[2]) break
  }
  mapped_estimates(case, where)
}
