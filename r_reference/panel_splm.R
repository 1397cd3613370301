# Spatial panels from splm.

run <- function(case) {
  listw <- read_listw(case$weights)
  where <- run_mapped(case, read_data(case, listw), listw)
  fit <- where$fit
  o <- case$options
  result <- mapped_estimates(case, where, swapped = TRUE)
  if (o$effects %in% c("pooled", "random")) {
    slopes <- seq_along(fit$coefficients)
    return(list(params = result$params, bse = result$bse[slopes], curvature_se = result$bse[-slopes], llf = as.numeric(fit$logLik)))
  }
  result$sigma2 <- as.numeric(fit$sigma2)
  if (o$effects == "unit" && case$estimator %in% c("sar", "sem") && !isTRUE(o$lee_yu)) {
    effects <- recorded(splm::effects.splm(fit))
    result$fixed_effects <- as.numeric(c(effects$INTTable[1, 1], head(effects$SETable[, 1], 5)))
  }
  result
}
