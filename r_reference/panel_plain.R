# Panels without spatial terms, from plm; random effects by maximum likelihood from nlme.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  f <- as.formula(case$data$formula)
  effects <- case$options$effects
  if (identical(case$options$method, "ml")) {
    tight <- list(msTol = 1e-14, tolerance = 1e-12, niterEM = 500, msMaxIter = 500)
    where <- run_mapped(case, data, listw, control = tight)
    fit <- where$fit
    return(c(mapped_estimates(case, where), list(
      llf = as.numeric(logLik(fit)), sigma2 = fit$sigma^2, random_effects = head(nlme::ranef(fit)[, 1], 5)
    )))
  }
  panel <- plm::pdata.frame(data, index = c(".unit", ".time"))
  where <- run_mapped(case, data, listw)
  fit <- where$fit
  result <- mapped_estimates(case, where)
  if (effects == "random") {
    within <- plm::plm(f, panel, model = "within")
    return(c(result, list(
      components = as.numeric(fit$ercomp$sigma2), random_effects = as.numeric(head(plm::ranef(fit), 5)),
      hausman = test_of(recorded(plm::phtest(within, fit)))
    )))
  }
  if (effects == "pooled") {
    return(result)
  }
  result$r2_within <- plm::r.squared(fit)
  result$effects_test <- test_of(recorded(plm::pFtest(fit, plm::plm(f, panel, model = "pooling"))))
  if (effects != "twoway") result$levels <- as.numeric(head(summary(plm::fixef(fit))[, 1:2], 3))
  if (effects == "unit") result$durbin_watson_within <- as.numeric(recorded(plm::pbnftest(fit))$statistic)
  result
}
