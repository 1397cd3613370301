# Panels without spatial terms, from plm; random effects by maximum likelihood from nlme.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  f <- as.formula(case$data$formula)
  effects <- case$options$effects
  if (identical(case$options$method, "ml")) {
    tight <- nlme::lmeControl(msTol = 1e-14, tolerance = 1e-12, niterEM = 500, msMaxIter = 500)
    fit <- recorded(nlme::lme(.(f), data, ~ 1 | .unit, method = "ML", control = tight))
    return(list(
      params = terms_of(nlme::fixef(fit)), bse = errors_of(vcov(fit)), llf = as.numeric(logLik(fit)),
      sigma2 = fit$sigma^2, random_effects = head(nlme::ranef(fit)[, 1], 5)
    ))
  }
  panel <- plm::pdata.frame(data, index = c(".unit", ".time"))
  model <- switch(effects, pooled = "pooling", random = "random", "within")
  effect <- switch(effects, time = "time", twoway = "twoways", "individual")
  fit <- recorded(plm::plm(.(f), panel, model = .(model), effect = .(effect)))
  result <- list(params = terms_of(coef(fit)), bse = errors_of(vcov(fit)))
  if (model == "random") {
    within <- plm::plm(f, panel, model = "within")
    return(c(result, list(
      components = as.numeric(fit$ercomp$sigma2), random_effects = as.numeric(head(plm::ranef(fit), 5)),
      hausman = test_of(recorded(plm::phtest(within, fit)))
    )))
  }
  if (model == "pooling") {
    return(result)
  }
  result$r2_within <- plm::r.squared(fit)
  result$effects_test <- test_of(recorded(plm::pFtest(fit, plm::plm(f, panel, model = "pooling"))))
  if (effects != "twoway") result$levels <- as.numeric(head(summary(plm::fixef(fit))[, 1:2], 3))
  if (effects == "unit") result$durbin_watson_within <- as.numeric(recorded(plm::pbnftest(fit))$statistic)
  result
}
