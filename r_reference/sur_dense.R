# The tightly converged dense likelihood of a spatial system, and score tests from Fisher's information.

source_beside("sur_common.R")

run <- function(case) {
  s <- dense_system(case)
  spatial <- seq_len(2 * s$size)
  if (case$estimator == "sur") {
    best <- recorded(s$maximise(.(case$options$spatial)))
    at <- s$profile(best)
    free <- s$free_in(case$options$spatial)
    information <- s$fisher(best)$information
    kept <- setdiff(seq_len(nrow(information)), setdiff(spatial, free))
    errors <- sqrt(diag(solve(information[kept, kept], tol = 0)))
    return(list(
      coefficients = as.numeric(c(at$beta, best[free])), errors = c(tail(errors, length(at$beta)), errors[seq_along(free)]),
      llf = at$llf, sigma = as.numeric(at$sigma)
    ))
  }
  lag <- s$free_in("lag")
  error <- s$free_in("error")
  # The score test of one block from the inverse information, with another block allowed for or left out.
  statistic <- function(parts, tested, other = NULL) {
    kept <- c(tested, other, setdiff(seq_len(nrow(parts$information)), spatial))
    inverse <- solve(parts$information[kept, kept], tol = 0)
    own <- seq_along(tested)
    step <- inverse[own, seq_along(c(tested, other))] %*% parts$score[c(tested, other)]
    as.numeric(t(step) %*% solve(inverse[own, own], step))
  }
  null <- recorded(s$fisher(numeric(2 * s$size)))
  residuals <- matrix(lm.fit(s$x, s$y)$residuals, s$n)
  list(
    lm_lag = statistic(null, lag), lm_error = statistic(null, error), sarma = statistic(null, spatial),
    robust_lm_lag = statistic(null, lag, error), robust_lm_error = statistic(null, error, lag),
    marginal_lm_lag = statistic(s$fisher(s$maximise("error")), lag, error),
    marginal_lm_error = statistic(s$fisher(s$maximise("lag")), error, lag),
    diagonal = s$n * sum(cov2cor(crossprod(residuals))[upper.tri(diag(s$size))]^2)
  )
}
