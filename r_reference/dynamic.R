# Dynamic panels from SDPDmod, with their impacts in the short and the long run.

source_beside("sdpd_common.R")

# Its errors add a term for the kurtosis, which it takes from the reduced form's residuals. That term is left out here.
assignInNamespace("f_OMG", function(sige, Gn, n, kz, mu4) matrix(0, kz + 2, kz + 2), "SDPDmod")

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  frame <- model.frame(as.formula(case$data$formula), data)
  scales <- even_scales(frame, data)
  table <- cbind(data[c(".unit", ".time")], v = unname(mapply(`/`, frame, scales)))
  case$data$formula <- paste("v.1 ~", paste0("v.", seq_along(frame)[-1], collapse = " + "))
  is_durbin <- isTRUE(case$options$durbin)
  where <- run_mapped(case, table, listw, model = if (is_durbin) "sdm", incr = 0.01)
  fit <- where$fit
  values <- evaluated(str2lang(case$fit$estimates), where)
  lags <- intersect(c("tau", "eta"), names(values))
  slopes <- c(names(frame)[-1], if (is_durbin) paste0("lag.", names(frame)[-1]))
  back <- c(rep(1, length(lags)), rep_len(scales[1] / scales[-1], length(slopes)), 1)
  p <- terms_of(values * back, c(lags, slopes, "rho"))
  w <- spdep::listw2mat(listw)
  both <- c(p, eta = 0)
  effects <- p[[length(lags) + 1]] * diag(nrow(w)) + if (is_durbin) p[[length(lags) + ncol(frame)]] * w else 0
  impacts <- function(filter) c(mean(diag(solve(filter, effects))), sum(solve(filter, effects)) / nrow(w))
  short <- diag(nrow(w)) - p[["rho"]] * w
  step <- p[["tau"]] * diag(nrow(w)) + both[["eta"]] * w
  largest <- max(Mod(eigen(solve(short, step), only.values = TRUE)$values))
  list(
    params = p, bse = setNames(c(fit$std1, fit$rho.se1) * back, names(p)), sigma2 = as.numeric(fit$sige1 * scales[1]^2),
    uncorrected = unname(c(fit$coefficients, fit$rho) * back), dense_largest_root = largest,
    dense_impacts = c(impacts(short), if (largest < 1) impacts(short - step))
  )
}
