# sphet's heteroskedasticity-robust GMM. Its "lambda" is our rho, and its "rho" our lambda.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  second <- if (!is.null(case$m)) read_listw(case$m)
  fit <- recorded(sphet::spreg(.(as.formula(case$data$formula)), data, listw, second,
    model = .(if (case$estimator == "gs2sls") "sarar" else "error"), het = TRUE, initial.value = 0,
    control = list(rel.tol = 1e-15, x.tol = 1e-14, sing.tol = 1e-30)
  ))
  labels <- rownames(fit$coefficients)
  labels <- ifelse(labels == "lambda", "rho", ifelse(labels == "rho", "lambda", labels))
  list(params = terms_of(fit$coefficients, labels), bse = terms_of(sqrt(diag(as.matrix(fit$var))), labels))
}
