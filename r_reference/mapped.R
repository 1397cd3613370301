# Any fit by the call that an export would write: its estimates and errors, and its likelihood where it has one.

run <- function(case) {
  listw <- read_listw(case$weights)
  where <- run_mapped(case, with_groups(read_data(case, listw)), listw)
  result <- mapped_estimates(case, where, case$fit$swapped)
  # Errors from R's numerical Hessians have a tolerance of their own.
  curved <- names(result$bse) %in% c("rho", "lambda", "alpha", "psi", "phi") & case$fit$rough
  if (any(curved)) result[c("bse", "curvature_se")] <- split(result$bse, curved)
  # At the boundary of no random effects, R's Hessian steps outside the model.
  if (isTRUE(result$params["phi"] < 1e-6)) result[c("params", "curvature_se")] <- list(result$params[names(result$params) != "phi"], NULL)
  result <- Filter(length, result)
  fit <- where$fit
  likelihood <- switch(class(fit)[1],
    Sarlm = , Spautolm = logLik(fit),
    Lagmess = logLik(fit$lmobj),
    lm = if (!is.null(case$options$case_weights)) logLik(fit),
    fit[["logLik"]]
  )
  if (length(likelihood)) result$llf <- as.numeric(likelihood)
  if (inherits(fit, "Lagmess")) result$impacts <- unname(unlist(recorded(spatialreg::impacts(fit, listw = listw))[1:3]))
  result
}
