# What every suite shares. A suite defines run(case), which returns a list of named numbers.

options(warn = -1, stringsAsFactors = FALSE)
invisible(spdep::set.ZeroPolicyOption(TRUE))
invisible(spatialreg::set.ZeroPolicyOption(TRUE))

`%||%` <- function(value, default) if (is.null(value)) default else value

# Evaluate a call and keep its text, with the case's options written out, for the fixture.
calls <- character()
recorded <- function(call, where = parent.frame()) {
  expanded <- eval(substitute(bquote(call)), where)
  calls <<- unique(c(calls, gsub("\\s+", " ", paste(deparse(expanded), collapse = " "))))
  capture.output(result <- suppressMessages(eval(expanded, where)))
  result
}

read_listw <- function(weights) {
  spdep::nb2listw(spdep::read.gal(weights$file, override.id = TRUE), style = weights$style, zero.policy = TRUE)
}

# The table in the order of the weights, period by period.
read_data <- function(case, listw) {
  data <- read.csv(case$data$file)
  data$.unit <- match(gsub(" ", "_", data[[case$data$id]]), attr(listw, "region.id"))
  data$.time <- if (is.null(case$data$time)) 1 else as.integer(factor(data[[case$data$time]]))
  stopifnot(!anyNA(data$.unit))
  data <- data[order(data$.time, data$.unit), ]
  if (is.null(case$data$time)) rownames(data) <- attr(listw, "region.id")
  data
}

# R's names for terms, in this project's spelling.
terms_of <- function(values, labels = names(values)) {
  labels <- sub("^lag[._]+\\(?Intercept[).]?$", "lag.Intercept", sub("^\\(Intercept\\)$", "Intercept", labels))
  labels <- sub("^(lag\\.)?log\\.(.*)\\.$", "\\1log(\\2)", sub("^lag_", "lag.", labels))
  labels <- sub("side(east|west)$", "side[T.\\1]", gsub("/", " / ", labels))
  setNames(as.numeric(values), labels)[!is.na(values)]
}

test_of <- function(test) c(statistic = as.numeric(test$statistic), pvalue = as.numeric(test$p.value))

errors_of <- function(covariance) terms_of(sqrt(diag(as.matrix(covariance))), colnames(covariance))

# Newton's steps on numerical derivatives: optim alone stops where the function is flat to rounding.
polished <- function(f, start, steps = 4) {
  for (i in seq_len(steps)) {
    h <- diag(1e-5, length(start))
    slope <- function(p) apply(h, 1, function(d) (f(p + d) - f(p - d)) / 2e-5)
    start <- start - solve(matrix(apply(10 * h, 1, function(d) (slope(start + d) - slope(start - d)) / 2e-4), length(start)), slope(start))
  }
  start
}

logdet <- function(matrix) as.numeric(determinant(matrix)$modulus)

admissible <- function(w) {
  roots <- eigen(w, only.values = TRUE)$values
  1 / range(Re(roots[abs(Im(roots)) < 1e-9]))
}
