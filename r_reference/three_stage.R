# Three-stage least squares: spsur with each equation's own instruments, and systemfit with those of all.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  if (case$options$instruments == "own") {
    fit <- run_mapped(case, data, listw)$fit
    return(list(coefficients = as.numeric(c(fit$coefficients, fit$deltas)), errors = as.numeric(c(fit$rest.se, fit$deltas.se))))
  }
  formulas <- lapply(case$data$formulas, as.formula)
  w <- spdep::listw2mat(listw)
  x <- as.matrix(data[unique(unlist(lapply(formulas, function(f) all.vars(f)[-1])))])
  instruments <- data.frame(h = unname(cbind(x, w %*% x, w %*% w %*% x)))
  for (g in seq_along(formulas)) {
    data[[paste0("wy", g)]] <- drop(w %*% data[[all.vars(formulas[[g]])[1]]])
    formulas[[g]] <- update(formulas[[g]], paste0(". ~ . + wy", g))
  }
  fit <- recorded(systemfit::systemfit(
    formulas, "3SLS", reformulate(names(instruments)), cbind(data, instruments), methodResidCov = "noDfCor", useMatrix = FALSE
  ))
  order <- order(grepl("wy", names(coef(fit))))
  list(coefficients = unname(coef(fit)[order]), errors = unname(sqrt(diag(vcov(fit)))[order]))
}
