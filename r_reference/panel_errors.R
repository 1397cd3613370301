# White's errors beside fixed effects, with dummies and on demeaned data, and Mundlak's test with a robust covariance.

run <- function(case) {
  data <- read_data(case, read_listw(case$weights))
  f <- as.formula(case$data$formula)
  panel <- plm::pdata.frame(data, index = c(".unit", ".time"))
  if (case$estimator == "mundlak") {
    # phtest pastes the terms into a formula of its own, which takes only plain names.
    plain <- setNames(model.frame(f, data), make.names(names(model.frame(f, data))))
    f <- reformulate(names(plain)[-1], names(plain)[1])
    panel <- plm::pdata.frame(cbind(plain, data[c(".unit", ".time")]), index = c(".unit", ".time"))
    white <- function(fit) plm::vcovHC(fit, method = "white1", type = "HC1")
    statistic <- function(test) as.numeric(test$statistic)
    return(list(
      hausman_cluster = statistic(recorded(plm::phtest(.(f), panel, method = "aux", vcov = plm::vcovHC))),
      hausman_white = statistic(recorded(plm::phtest(.(f), panel, method = "aux", vcov = white)))
    ))
  }
  effects <- case$options$effects
  dummies <- switch(effects, unit = "factor(.unit)", time = "factor(.time)", "factor(.unit) + factor(.time)")
  explicit <- recorded(lm(.(update(f, paste(". ~ . +", dummies))), data))
  within <- recorded(plm::plm(.(f), panel, effect = .(switch(effects, unit = "individual", time = "time", "twoways"))))
  result <- list()
  for (type in c("HC1", "HC2", "HC3")) {
    counted <- recorded(sandwich::vcovHC(explicit, type = .(type)))
    result[[paste0("dummies_", type)]] <- terms_of(sqrt(diag(counted))[names(coef(within))])
    demeaned <- recorded(plm::vcovHC(within, method = "white1", type = .(type)))
    result[[paste0("demeaned_", type)]] <- terms_of(sqrt(diag(demeaned)))
  }
  result
}
