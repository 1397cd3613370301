# Random effects of the periods, alone or beside those of the units, from plm.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  where <- run_mapped(case, data, listw)
  fit <- where$fit
  effect <- fit$args$effect
  within <- plm::plm(where$f, where$data, index = c(".unit", ".time"), model = "within", effect = effect)
  c(mapped_estimates(case, where), list(
    components = as.numeric(fit$ercomp$sigma2), shares_removed = as.numeric(unlist(fit$ercomp$theta)),
    hausman = test_of(recorded(plm::phtest(within, fit))), serial = test_of(recorded(plm::pbgtest(fit)))
  ))
}
