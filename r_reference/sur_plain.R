# Seemingly unrelated regressions from systemfit.

run <- function(case) {
  data <- read_data(case, read_listw(case$weights))
  formulas <- lapply(case$data$formulas, as.formula)
  fit <- if (case$options$method == "fgls") {
    recorded(systemfit::systemfit(formulas, "SUR", data = data, useMatrix = FALSE))
  } else {
    recorded(systemfit::systemfit(formulas, "SUR",
      data = data, methodResidCov = "noDfCor", maxiter = 5000, tol = 1e-13, useMatrix = FALSE,
      restrict.matrix = .(if (!is.null(case$options$restricted)) "eq1_(Intercept) = eq2_(Intercept)")
    ))
  }
  list(
    coefficients = as.numeric(coef(fit)), errors = sqrt(as.numeric(diag(vcov(fit)))), llf = as.numeric(logLik(fit)),
    sigma = as.numeric(fit$residCov), r2 = as.numeric(sapply(fit$eq, function(eq) summary(eq)$r.squared))
  )
}
