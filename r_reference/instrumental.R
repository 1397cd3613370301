# spatialreg's instrumental-variable and moments estimators.

# GMerrorsar's own standard error of lambda is wrong (see docs/parity.md). This is the sandwich of its two moments.
dense_lambda_error <- function(fit, u, w) {
  share <- mean(diag(crossprod(w)))
  forms <- list((crossprod(w) - share * diag(nrow(w))) / sqrt(1 + share^2), (w + t(w)) / 2)
  slope <- sapply(forms, function(form) 2 * sum((w %*% u) * (form %*% (u - fit$lambda * w %*% u))))
  spread <- 2 * as.numeric(fit$s2)^2 * sapply(forms, function(one) sapply(forms, function(other) sum(one * other)))
  sqrt(drop(slope %*% spread %*% slope)) / sum(slope^2)
}

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  if (case$estimator == "s2sls") {
    where <- run_mapped(case, data, listw)
    kelejian <- if (isTRUE(case$options$anselin_kelejian)) list(anselin_kelejian = where$fit$AK)
    return(c(mapped_estimates(case, where), kelejian))
  }
  # The moment objective can have a second minimum outside the admissible interval, so R gets a second start.
  limits <- admissible(spdep::listw2mat(read_listw(case$m %||% case$weights)))
  variance <- sigma(lm(as.formula(case$data$formula), data))^2
  for (share in c(0.5, 0)) {
    where <- run_mapped(case, data, listw, pars = signif(c(share * limits[2], variance), 6), control = list(iter.max = 5000, eval.max = 5000, rel.tol = 1e-15, x.tol = 1e-14, sing.tol = 1e-30))
    if (where$fit$lambda > limits[1] && where$fit$lambda < limits[2]) break
  }
  u <- residuals(lm(as.formula(case$data$formula), data))
  corrected <- if (case$estimator == "gm_error") list(dense_lambda_se = dense_lambda_error(where$fit, u, spdep::listw2mat(listw)))
  c(mapped_estimates(case, where), corrected)
}
