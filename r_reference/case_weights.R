# The tests of a regression with case weights. Where R's function misreads such weights, it gets the scaled regression.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- with_groups(read_data(case, listw))
  f <- as.formula(case$data$formula)
  fit <- recorded(lm(.(f), data, weights = group))
  roots <- sqrt(data$group)
  x <- model.matrix(fit)
  scaled <- recorded(lm(I(roots * model.response(model.frame(fit))) ~ 0 + I(roots * x), data))
  # The scaled data's lag is R W R^-1, for the roots R of the weights.
  scaled_listw <- listw
  for (i in which(spdep::card(listw$neighbours) > 0)) {
    scaled_listw$weights[[i]] <- listw$weights[[i]] * roots[i] / roots[listw$neighbours[[i]]]
  }
  moran <- recorded(spdep::lm.morantest(fit, listw))
  list(
    moran = c(unname(moran$estimate), moran$statistic[[1]]),
    lm_tests = unname(sapply(score_tests(scaled, scaled_listw), function(test) test$statistic)),
    breusch_pagan = test_of(recorded(lmtest::bptest(scaled, .(f[-2]), data = data))),
    breusch_pagan_plain = recorded(car::ncvTest(fit, .(f[-2])))$ChiSquare,
    bptest = c(recorded(lmtest::bptest(fit))$statistic[[1]], recorded(lmtest::bptest(fit, studentize = FALSE))$statistic[[1]]),
    vif = unname(recorded(car::vif(fit))),
    condition_number = recorded(kappa(scale(roots * x, center = FALSE), exact = TRUE)),
    nagelkerke = recorded(spatialreg:::summary.Sarlm(
      spatialreg::errorsarlm(.(f), data, listw, weights = group, tol.solve = 1e-30), Nagelkerke = TRUE
    ))$NK
  )
}
