# R's optimisers stop where the objective is flat to rounding, and its numerical Hessians take steps of 6e-6 times the
# estimate. Neither repeats under another BLAS. These wrappers finish both jobs, on the package's own objective.

sharpening <- TRUE
# Where a case wants the search to begin, since not every function takes a start
own_start <- NULL

# Newton's steps from a point near an optimum. A parameter on a bound stays there.
polished <- function(f, start, lower = -Inf, upper = Inf) {
  room <- pmin(start - lower, upper - start)
  free <- which(room > 1e-7)
  # Wide enough to see past rounding, and far enough from a bound, where a log-determinant is steep
  width <- pmin(1e-3 * pmax(abs(start), 0.1), room / 100)[free]
  moved <- function(z) replace(start, free, start[free] + z * width)
  height <- function(z) as.numeric(f(moved(z)))
  axes <- diag(length(free))
  slope <- function(z) {
    apply(axes, 1, function(d) (8 * (height(z + d) - height(z - d)) - height(z + 2 * d) + height(z - 2 * d)) / 12)
  }
  z <- numeric(length(free))
  tryCatch(
    {
      curvature <- numDeriv::hessian(height, z, method.args = list(eps = 2, r = 2))
      for (i in 1:8) {
        step <- solve(curvature, slope(z), tol = 0)
        z <- z - step
        # Any further, and the search did not end at this optimum.
        stopifnot(max(abs(z)) < 50)
        if (max(abs(step)) < 1e-4) break
      }
      moved(z)
    },
    error = function(error) start
  )
}

# Some packages reach these through the search path, and the others import them.
optimize <- function(f, interval, ..., lower = min(interval), upper = max(interval), maximum = FALSE, tol = 2^-13) {
  own <- function(x) f(x, ...)
  result <- stats::optimize(own, lower = lower, upper = upper, maximum = maximum, tol = tol)
  if (sharpening) {
    result[[1]] <- polished(own, result[[1]], lower, upper)
    result$objective <- own(result[[1]])
  }
  result
}

nlminb <- function(start, objective, gradient = NULL, hessian = NULL, ..., scale = 1, control = list(), lower = -Inf, upper = Inf) {
  result <- stats::nlminb(own_start %||% start, objective, gradient, hessian, ..., scale = scale, control = control, lower = lower, upper = upper)
  if (sharpening) {
    result$par <- polished(function(x) objective(x, ...), result$par, lower, upper)
    result$objective <- as.numeric(objective(result$par, ...))
  }
  result
}

optim <- function(par, fn, gr = NULL, ..., method = "Nelder-Mead", control = list(), hessian = FALSE) {
  own <- function(x) fn(x, ...)
  result <- stats::optim(par, own, method = method, control = control, hessian = hessian)
  if (sharpening) {
    result$par <- polished(own, result$par)
    result$hessian <- fdHess(result$par, own)$Hessian
  }
  result
}

# The Hessian of a log-likelihood, by Richardson's extrapolation from steps of a tenth of a standard error.
fdHess <- function(pars, fun, ...) {
  rough <- nlme::fdHess(pars, function(x) fun(x, ...), minAbsPar = if (sharpening) 10 else 0)
  if (sharpening) {
    errors <- 1 / sqrt(abs(diag(rough$Hessian)))
    in_errors <- function(z) as.numeric(fun(pars + z * errors, ...))
    rough$Hessian <- numDeriv::hessian(in_errors, 0 * pars, method.args = list(eps = 0.1, r = 3)) / outer(errors, errors)
  }
  rough
}

replace_import <- function(package, name, value) {
  imports <- parent.env(asNamespace(package))
  if (exists(name, imports, inherits = FALSE)) {
    unlockBinding(name, imports)
    assign(name, value, imports)
  }
}

sharpen <- function(packages) {
  for (package in intersect(packages, c("spatialreg", "splm", "sphet"))) {
    for (name in c("optimize", "nlminb", "fdHess")) replace_import(package, name, get(name))
  }
  if ("spatialreg" %in% packages) replace_import("spatialreg", "optim", optim)
}
