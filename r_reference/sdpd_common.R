# SDPDmod looks its log-determinants up in a table with steps of 0.001, which limits rho to three decimals. Here its
# objective is given a table of the exact value.

exact_search <- function(f, ..., lower, upper, maximum, detval) {
  w <- as.matrix(parent.frame()$W)
  exact <- function(rho) f(rho, cbind(rho + c(-2, -1, 0, 1, 2) / 1000, logdet(diag(nrow(w)) - rho * w)), ...)
  optimize(exact, lower = lower, upper = upper, tol = 1e-8)
}
replace_import("SDPDmod", "optimize", exact_search)

# It also floors the eigenvalues of its information matrix, which spoils the errors of variables on very different
# scales. These are the scales to divide by: each variable's spread within units and periods.
even_scales <- function(frame, data) sapply(frame, function(x) sigma(lm(x ~ factor(data$.unit) + factor(data$.time))))
