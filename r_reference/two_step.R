# sphet's two-step GMM, and its two-stage least squares with further endogenous regressors.

run <- function(case) {
  listw <- read_listw(case$weights)
  mapped_estimates(case, run_mapped(case, read_data(case, listw), listw, initial.value = 0), swapped = TRUE)
}
