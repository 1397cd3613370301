# What a user types: no setting beyond the defaults, and rows that meet the weights by position.

run <- function(case) {
  data <- read.csv(case$data$file)
  nb <- if (is.null(case$options$order)) {
    recorded(spdep::read.gal(.(case$weights$file)))
  } else {
    recorded(spdep::read.gal(.(case$weights$file), override.id = TRUE))
  }
  f <- as.formula(case$data$formula)
  fit <- switch(case$estimator,
    ols = recorded(lm(.(f), data)),
    sar = recorded(spatialreg::lagsarlm(.(f), data, spdep::nb2listw(nb))),
    sem = recorded(spatialreg::errorsarlm(.(f), data, spdep::nb2listw(nb)))
  )
  list(params = terms_of(coef(fit)), bse = errors_of(vcov(fit)), llf = as.numeric(logLik(fit)))
}
