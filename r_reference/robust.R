# MASS::rlm on y - rho Wy, with rho from spatialreg.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  f <- as.formula(case$data$formula)
  o <- case$options
  ml <- spatialreg::lagsarlm(f, data, listw, Durbin = o$model != "sar", tol.solve = 1e-30, control = list(tol.opt = 1e-12))
  x <- ml$X[, colnames(ml$X) %in% names(ml$coefficients)]
  rho <- if (o$model != "slx") ml$rho
  response <- as.numeric(ml$y - (rho %||% 0) * spdep::lag.listw(listw, as.numeric(ml$y)))
  psi <- getExportedValue("MASS", paste0("psi.", o$psi))
  fit <- recorded(MASS::rlm(x, response, psi = psi, acc = 1e-13, maxit = 5000))
  list(
    params = terms_of(c(coef(fit), rho)), bse = terms_of(coef(summary(fit))[, 2]), scale = fit$s,
    unit_weights = as.numeric(head(fit$w, 8))
  )
}
