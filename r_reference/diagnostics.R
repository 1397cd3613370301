# Tests on a cross-section, from spdep, spatialreg, lmtest, car, nortest and stats.

moran_of <- function(test) c(setNames(as.numeric(test$estimate), c("statistic", "expectation", "variance")), pvalue = as.numeric(test$p.value))

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  f <- as.formula(case$data$formula)
  fit <- lm(f, data)
  y <- as.numeric(model.response(model.frame(fit)))
  e <- as.numeric(residuals(fit))
  lm_tests <- score_tests(fit, listw)
  lag <- spatialreg::lagsarlm(f, data, listw, tol.solve = 1e-30)
  smaller <- lm(update(f, paste(". ~ . -", tail(labels(terms(f)), 1))), data)
  set.seed(1)
  permuted <- recorded(spdep::moran.mc(e, listw, 19999))
  pdf(NULL)
  on.exit(dev.off())
  scatter <- recorded(spdep::moran.plot(y, listw, quiet = TRUE, zero.policy = TRUE))
  c(
    setNames(lapply(lm_tests, test_of), c("lm_error", "lm_lag", "robust_lm_error", "robust_lm_lag", "sarma")),
    list(
      moran_randomisation = moran_of(recorded(spdep::moran.test(y, listw))),
      moran_normality = moran_of(recorded(spdep::moran.test(y, listw, randomisation = FALSE, alternative = "two.sided"))),
      moran_permutation = permuted$p.value,
      moran_residuals = moran_of(recorded(spdep::lm.morantest(fit, listw))),
      influential = c(0, which(scatter$is_inf)),
      scatter_lag = head(scatter$wx, 8),
      lr_test = test_of(recorded(spatialreg::LR.Sarlm(lag, fit))),
      f_test = with(recorded(anova(smaller, fit)), c(statistic = F[2], pvalue = `Pr(>F)`[2])),
      breusch_pagan = test_of(recorded(lmtest::bptest(fit))),
      breusch_pagan_plain = test_of(recorded(lmtest::bptest(fit, studentize = FALSE))),
      vif = terms_of(recorded(car::vif(fit))),
      durbin_watson = test_of(recorded(lmtest::dwtest(fit, iterations = 1000))),
      kolmogorov_smirnov = test_of(recorded(ks.test(e, "pnorm", mean(e), sd(e)))),
      lilliefors = test_of(recorded(nortest::lillie.test(e))),
      shapiro_wilk = test_of(recorded(shapiro.test(e)))
    )
  )
}
