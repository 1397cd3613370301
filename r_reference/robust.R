# MASS::rlm on y - rho Wy, with rho from spatialreg.

run <- function(case) {
  listw <- read_listw(case$weights)
  where <- run_mapped(case, read_data(case, listw), listw)
  c(mapped_estimates(case, where), list(scale = where$fit$s, unit_weights = as.numeric(head(where$fit$w, 8))))
}
