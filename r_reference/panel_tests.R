# splm's tests of specification.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  data <- data[order(data$.unit, data$.time), ]
  data <- cbind(data[c(".unit", ".time")], data[!startsWith(names(data), ".")])
  f <- as.formula(case$data$formula)
  index <- c(".unit", ".time")
  if (case$estimator == "lm_tests") {
    effects <- case$options$effects
    model <- plm::plm(f, data,
      index = index, model = if (effects == "pooled") "pooling" else "within",
      effect = switch(effects, time = "time", twoway = "twoways", "individual")
    )
    tests <- c(lm_lag = "lml", lm_error = "lme", robust_lm_lag = "rlml", robust_lm_error = "rlme")
    return(lapply(tests, function(test) test_of(recorded(splm::slmtest(model, listw, test = .(test))))))
  }
  if (case$estimator == "bsk_tests") {
    tests <- c(lm_mu = "LM1", lm_lambda = "LM2", lm_joint = "LMH", clm_mu = "CLMmu", clm_lambda = "CLMlambda")
    return(lapply(tests, function(test) as.numeric(recorded(splm::bsktest(.(f), data, index, listw, test = .(test)))$statistic)))
  }
  lag <- case$options$model == "sar"
  fit <- function(model) {
    recorded(splm::spml(.(f), data, index, listw, model = .(model), lag = .(lag), spatial.error = .(if (lag) "none" else "b")))
  }
  list(hausman = as.numeric(recorded(splm::sphtest(fit("within"), fit("random")))$statistic))
}
