# Lee and Yu's transformation with time effects, from SDPDmod.

source_beside("sdpd_common.R")

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  w <- unname(spdep::listw2mat(listw))
  frame <- model.frame(as.formula(case$data$formula), data)
  scales <- even_scales(frame, data)
  columns <- lapply(Map(`/`, frame, scales), matrix, nrow(w))
  # With both effects, SDPDmod would correct for a bias that its transformation has removed. So orthonormal contrasts
  # take out the units' effects here, and it takes out the periods'.
  if (case$options$effects == "twoway") columns <- lapply(columns, function(x) x %*% contr.poly(ncol(x)))
  table <- data.frame(unit = c(row(columns[[1]])), time = c(col(columns[[1]])), v = unname(sapply(columns, c)))
  f <- reformulate(paste0("v.", seq_along(frame)[-1]), "v.1")
  fit <- recorded(SDPDmod::SDPDm(.(f), table, w, c("unit", "time"), .(case$estimator), "time", LYtrans = TRUE, demn = TRUE, incr = 0.01))
  labels <- c(names(frame)[-1], if (case$estimator == "sdm") paste0("lag.", names(frame)[-1]), "rho")
  back <- c(rep_len(scales[1] / scales[-1], length(labels) - 1), 1)
  list(
    params = terms_of(c(fit$coefficients, fit$rho) * back, labels), bse = terms_of(c(fit$std, fit$rho.se) * back, labels),
    sigma2 = as.numeric(fit$sige * scales[1]^2)
  )
}
