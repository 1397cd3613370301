# spatialreg's predictors, in sample and for five held-out units.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  f <- as.formula(case$data$formula)
  fitter <- if (case$estimator == "sem") spatialreg::errorsarlm else spatialreg::lagsarlm
  fit_to <- function(data, listw) {
    recorded(fitter(.(f), data, listw, Durbin = .(case$estimator == "sdm"), tol.solve = 1e-30))
  }
  held_out <- seq_len(nrow(data)) %in% c(3, 10, 11, 20, 30)
  whole <- fit_to(data, listw)
  part <- fit_to(data[!held_out, ], spdep::nb2listw(subset(listw$neighbours, !held_out), style = listw$style, zero.policy = TRUE))
  inside <- function(type) head(as.numeric(recorded(predict(whole, listw = listw, pred.type = .(type)))), 8)
  outside <- function(type) {
    as.numeric(recorded(predict(part, data[held_out, ], listw, pred.type = .(type), legacy.mixed = TRUE, power = FALSE)))
  }
  result <- list(predict_fitted = head(as.numeric(fitted(whole)), 8), predict_trend = inside("trend"), new_trend = outside("trend"))
  if (case$estimator == "sem") {
    return(result)
  }
  c(result, list(predict_reduced = inside("TC"), predict_best = inside("BP"), new_reduced = outside("TC"), new_best = outside("BP")))
}
