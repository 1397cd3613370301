# spsur's estimates and tests, with the dense likelihood at its estimates.

source_beside("sur_common.R")

run <- function(case) {
  s <- dense_system(case)
  sides <- sapply(strsplit(case$data$formulas, "~"), trimws)
  f <- Formula::as.Formula(paste(paste(sides[1, ], collapse = " | "), "~", paste(sides[2, ], collapse = " | ")))
  data <- s$data
  listw <- s$listw
  if (case$estimator == "lm_tests") {
    tests <- recorded(spsur::lmtestspsur(formula = f, data = data, listw = listw))
    return(setNames(lapply(tests, function(test) as.numeric(test$statistic)), c("lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error", "sarma")))
  }
  fit <- run_mapped(case, data, listw)$fit
  spatial <- as.numeric(fit$deltas)
  list(
    coefficients = c(as.numeric(fit$coefficients), spatial), errors = as.numeric(c(fit$rest.se, fit$deltas.se)), llf = as.numeric(fit$LL),
    dense_llf_at_estimates = s$profile(replace(numeric(2 * s$size), s$free_in(case$options$spatial), spatial))$llf
  )
}
