# Given a file's name as its argument, this script also writes its numbers there.
record <- function(quantity, term, value) {
  line <- paste(current, quantity, term, gsub("[[:cntrl:]]", " ", value), sep = "\t")
  for (file in commandArgs(trailingOnly = TRUE)) cat(line, file = file, sep = "\n", append = TRUE)
}

# A failure is reported, and the rest goes on.
attempt <- function(what, code) {
  invisible(tryCatch(code, error = function(error) {
    is_absent <- inherits(error, "packageNotFoundError")
    reason <- if (is_absent) paste("R lacks the package", error$package) else conditionMessage(error)
    cat("Not computed:", what, reason, "\n")
    record("failed", what, reason)
  }))
}

part <- function(number, title, code) {
  current <<- number
  cat("\n==", title, "\n")
  attempt("", code)
}

show_versions <- function(packages) {
  for (name in Filter(function(name) requireNamespace(name, quietly = TRUE), packages)) {
    cat(name, packageDescription(name)$Version, "\n")
    record("version", name, packageDescription(name)$Version)
  }
}

show_estimates <- function(coef, se, df = Inf) {
  table <- cbind(coef, se, z = coef / se, p = 2 * pt(-abs(coef / se), df))
  print(table, digits = 7)
  record(colnames(table)[col(table)], rownames(table)[row(table)], sprintf("%.17g", table))
}

show_number <- function(quantity, value, term = "") {
  attempt(quantity, {
    cat(paste(format(trimws(paste(quantity, term)), width = 24), signif(as.numeric(value), 7)), sep = "\n")
    record(quantity, term, sprintf("%.17g", as.numeric(value)))
  })
}

show_test <- function(name, test, term = "") {
  attempt(name, {
    values <- c(test$statistic, test$p.value)
    show_number(paste0(name, c("", "_p")), values, term)
  })
}

show_moments <- function(name, test, term = "") {
  attempt(name, {
    values <- c(test$estimate, test$statistic, test$p.value)
    show_number(paste0(name, c("", "_expectation", "_variance", "_z", "_p")), values, term)
  })
}

# A matrix with a row for each term, and the statistic, its moments, its deviate and perhaps its p-value as columns
show_rows <- function(name, table, terms) {
  attempt(name, {
    endings <- c("", "_expectation", "_variance", "_z", "_p")[seq_len(ncol(table))]
    show_number(paste0(name, endings)[col(table)], table, terms[row(table)])
  })
}

# spdep renamed these tests in 1.3-3.
score_tests <- function(fit, w) {
  tests <- if (packageVersion("spdep") >= "1.3.3") spdep::lm.RStests else spdep::lm.LMtests
  setNames(tests(fit, w, test = "all"), c("lm_error", "lm_lag", "robust_lm_error", "robust_lm_lag", "sarma"))
}

# The F test of the regression of the residuals' sizes on the regressors
glejser_test <- function(fit) {
  f <- unname(summary(lm(abs(residuals(fit)) ~ model.matrix(fit)[, -1]))$fstatistic)
  list(statistic = f[1], p.value = pf(f[1], f[2], f[3], lower.tail = FALSE))
}

# Ids meet whatever their case, spaces, underscores and leading zeros.
id_key <- function(id) {
  text <- if (is.numeric(id)) sprintf("%.15g", id) else as.character(id)
  sub("^0+(.)", "\\1", gsub("[ _]", "", chartr("A-Z", "a-z", text)))
}

# As scale, but with n in the variance
zscore <- function(x) (x - mean(x, na.rm = TRUE)) / sqrt(mean((x - mean(x, na.rm = TRUE))^2, na.rm = TRUE))

# R's own regressors for a formula with factors or interactions, and the spatial lags of some, as columns of `data`.
# Not every package takes factors, or drops aliased columns. So this returns a formula of those columns that are not
# aliased with earlier ones, or with the fixed effects of the columns in `effects`.
coded <- function(formula, lagged = NULL, effects = NULL) {
  x <- model.matrix(formula, data)
  colnames(x) <- gsub(":", "..", colnames(x), fixed = TRUE)
  for (name in lagged) x <- cbind(x, matrix(spatial_lag(x[, name]), dimnames = list(NULL, paste0("lag.", name))))
  dummies <- if (".time" %in% effects) model.matrix(~ factor(.time), data)
  swept <- cbind(unname(dummies), x)
  if (".unit" %in% effects) swept <- apply(swept, 2, function(column) column - ave(column, data$.unit))
  decomposition <- qr(swept, tol = 1e-8)
  kept <- setdiff(colnames(swept)[decomposition$pivot[seq_len(decomposition$rank)]], c("", "(Intercept)"))
  aliased <- setdiff(colnames(x), c(kept, "(Intercept)"))
  if (length(aliased)) cat("Aliased, and left out:", aliased, "\n")
  data[kept] <<- as.data.frame(x[, kept, drop = FALSE])
  reformulate(kept, formula[[2]], "(Intercept)" %in% colnames(x), globalenv())
}

# Each period's spatial lag
spatial_lag <- function(x) {
  is_one_block <- length(x) == length(w$neighbours)
  ave(x, data$.time * !is_one_block, FUN = function(own) spdep::lag.listw(w, own, zero.policy = TRUE))
}

# A unit's value so many periods before
earlier <- function(x, periods) ave(x, rows$.unit, FUN = function(own) c(rep(NA, periods), head(own, -periods)))

# An unbalanced panel as one cross-section: each row's neighbours are those of its unit that are there in its period.
among_those_present <- function(listw, rows, style) {
  units <- match(attr(listw, "region.id"), as.character(ids))
  links <- merge(links_of(listw, units), data.frame(from = rows$.unit, time = rows$.time))
  links[c("from", "to")] <- lapply(links[c("from", "to")], paste, links$time, sep = "/")
  as_listw(links, paste(rows$.unit, rows$.time, sep = "/"), style)
}

links_of <- function(listw, ids) {
  from <- rep(ids, spdep::card(listw$neighbours))
  data.frame(from, to = ids[unlist(listw$neighbours)], weight = unlist(listw$weights))
}

# Weights in a style, from those links that join two of the ids
as_listw <- function(links, ids, style) {
  ends <- lapply(links[c("from", "to")], function(id) match(id_key(id), id_key(ids)))
  links <- na.omit(data.frame(ends, weight = links$weight)[links$weight > 0, ])
  links <- links[order(links$to), ]
  by_unit <- function(values) unname(split(values, factor(links$from, seq_along(ids))))
  nb <- lapply(by_unit(links$to), function(own) if (length(own)) own else 0L)
  nb <- structure(nb, class = "nb", region.id = as.character(ids))
  # spdep's style B leaves the weights that it is given as they are.
  suppressWarnings(spdep::nb2listw(nb, by_unit(links$weight), style, zero.policy = TRUE))
}

spectrally_normalised <- function(listw) {
  radius <- max(Mod(eigen(spdep::listw2mat(listw), only.values = TRUE)$values))
  listw$weights[] <- lapply(listw$weights, function(own) if (length(own)) own / radius)
  listw
}
