# What every suite shares. A suite defines run(case), which returns a list of named numbers.

source_beside("sharpen.R")
options(warn = -1)
invisible(spdep::set.ZeroPolicyOption(TRUE))
if (requireNamespace("spatialreg")) invisible(spatialreg::set.ZeroPolicyOption(TRUE))
# Text sorts as it does for R's users, whatever the locale of this process.
if (capabilities("ICU")) icuSetCollate(locale = "en_US")

`%||%` <- function(value, default) if (is.null(value)) default else value

begin_case <- function(packages, sharpened, start) {
  calls <<- character()
  sharpening <<- sharpened
  own_start <<- start
  sharpen(packages)
}

evaluated <- function(call, where) {
  calls <<- unique(c(calls, gsub("\\s+", " ", paste(deparse(call), collapse = " "))))
  eval(call, where)
}

# Evaluate a call and keep its text, with the case's options written out, for the fixture.
recorded <- function(call, where = parent.frame()) evaluated(eval(substitute(bquote(call)), where), where)

# Run the code that spreplicate/rcode gives for the case, with any further arguments. Returns its variables.
run_mapped <- function(case, data, w, ...) {
  f <- if (!is.null(case$data[["formula"]])) as.formula(case$options$formula %||% case$data[["formula"]])
  for (term in if (is.character(case$options$durbin)) case$options$durbin) {
    data[[paste0("lag.", term)]] <- ave(data[[term]], data$.time, FUN = function(x) spdep::lag.listw(w, x))
    f <- update(f, paste0(". ~ . + lag.", term))
  }
  # splm's spgm takes the first two columns for the index, whatever it is told.
  data <- data[order(data$.unit, data$.time), union(c(".unit", ".time"), names(data))]
  where <- list2env(list(f = f, data = data, w = w, m = if (!is.null(case$m)) read_listw(case$m)), parent = globalenv())
  if (!is.null(f)) environment(where$f) <- where
  statements <- lapply(case$fit$code, function(text) do.call(substitute, list(str2lang(text), list(f = where$f))))
  last <- length(statements)
  statements[[last]][[3]] <- as.call(c(as.list(statements[[last]][[3]]), Filter(Negate(is.null), list(...))))
  for (statement in statements) evaluated(statement, where)
  where
}

# The estimates and errors that an exported script prints. splm and sphet exchange our rho and lambda.
mapped_estimates <- function(case, where, swapped = FALSE) {
  values <- evaluated(str2lang(case$fit$estimates), where)
  labels <- sub("Rho_Wy|Rho|^Wy$", "rho", names(values))
  if (swapped) labels <- ifelse(labels == "lambda", "rho", ifelse(labels == "rho", "lambda", labels))
  list(params = terms_of(values, labels), bse = terms_of(evaluated(str2lang(case$fit$errors), where), labels))
}

# lm.LMtests before spdep 1.3-3, in the order error, lag, robust error, robust lag and both
score_tests <- function(model, listw) {
  if (packageVersion("spdep") >= "1.3.3") {
    recorded(spdep::lm.RStests(model, listw, test = "all"))
  } else {
    recorded(spdep::lm.LMtests(model, listw, test = "all"))
  }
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

# Columns for clusters, case weights and regimes, from each unit's place in the weights
with_groups <- function(data) cbind(data, group = 1 + data$.unit %% 7, half = as.numeric(data$.unit %% 5 < 2))

# R's names for terms, in this project's spelling.
terms_of <- function(values, labels = names(values)) {
  labels <- sub("^lag[._]+\\(?Intercept[).]?$", "lag.Intercept", sub("^\\(Intercept\\)$", "Intercept", labels))
  labels <- sub("^(lag\\.)?log\\.(.*)\\.$", "\\1log(\\2)", sub("^lag_", "lag.", labels))
  labels <- sub("(side|island)(east|west|[A-Z].*|bali)$", "\\1[T.\\2]", gsub("/", " / ", labels))
  setNames(as.numeric(values), labels)[!is.na(values)]
}

test_of <- function(test) c(statistic = as.numeric(test$statistic), pvalue = as.numeric(test$p.value))

errors_of <- function(covariance) terms_of(sqrt(diag(as.matrix(covariance))), colnames(covariance))

logdet <- function(matrix) as.numeric(determinant(matrix)$modulus)

admissible <- function(w) {
  roots <- eigen(w, only.values = TRUE)$values
  1 / range(Re(roots[abs(Im(roots)) < 1e-9]))
}
