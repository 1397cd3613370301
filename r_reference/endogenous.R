# Further endogenous regressors, Durbin terms and tests of the instruments, from AER's ivreg.
# No R package has the linear moment step, or the Anselin-Kelejian test with further endogenous regressors: those two
# are dense R written for this project.

dense_anselin_kelejian <- function(e, w, z, h) {
  projected <- h %*% solve(crossprod(h), crossprod(h, z))
  drift <- e %*% w %*% z
  spread <- sum(diag(w %*% w + crossprod(w))) + 4 * drift %*% solve(crossprod(projected), t(drift)) / mean(e^2)
  as.numeric((e %*% w %*% e / mean(e^2))^2 / spread)
}

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  w <- spdep::listw2mat(listw)
  o <- case$options
  frame <- model.frame(as.formula(case$data$formula), data)
  y <- model.response(frame)
  x <- model.matrix(frame, data)
  for (term in o$durbin) x <- cbind(x, matrix(w %*% data[[term]], dimnames = list(NULL, paste0("lag.", term))))
  exogenous <- x[, !colnames(x) %in% o$endog]
  base <- if (listw$style == "W") exogenous[, -1] else exogenous
  h <- cbind(exogenous, as.matrix(data[o$instruments]), w %*% base, w %*% w %*% base)
  h <- h[, sort(with(qr(h), pivot[seq_len(rank)]))]
  z <- cbind(x, rho = as.numeric(w %*% y))
  named <- function(values, prefix) setNames(as.data.frame(values), paste0(prefix, seq_len(ncol(values))))
  inside <- setdiff(colnames(z), colnames(exogenous))
  table <- cbind(y = y, named(exogenous, "x"), named(z[, inside, drop = FALSE], "e"), named(h[, -seq_len(ncol(exogenous))], "h"))
  sum_of <- function(pattern) paste(grep(pattern, names(table), value = TRUE), collapse = " + ")
  fit <- recorded(AER::ivreg(.(as.formula(paste("y ~ 0 +", sum_of("^[xe]"), "| 0 +", sum_of("^[xh]")))), data = table))
  tests <- summary(fit, diagnostics = TRUE)$diagnostics
  e <- residuals(fit)
  n <- length(e)
  u1 <- w %*% e
  u2 <- w %*% u1
  moments <- rbind(
    c(2 * sum(e * u1), -sum(u1^2), n), c(2 * sum(u1 * u2), -sum(u2^2), sum(w^2)), c(sum(e * u2 + u1^2), -sum(u1 * u2), 0)
  )
  Filter(length, list(
    params = terms_of(coef(fit), c(colnames(exogenous), inside)),
    bse = terms_of(sqrt(diag(vcov(fit))), c(colnames(exogenous), inside)),
    first_stage = terms_of(tests[seq_along(inside), "statistic"], inside),
    sargan = c(statistic = tests["Sargan", "statistic"], pvalue = tests["Sargan", "p-value"]),
    dense_anselin_kelejian = if (length(o$endog)) dense_anselin_kelejian(e, w, z, h),
    dense_linear_moments = solve(moments, c(sum(e^2), sum(u1^2), sum(e * u1)))[1]
  ))
}
