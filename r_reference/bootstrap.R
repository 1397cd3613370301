# Replicates drawn in plain R from shared indices, each tested by spdep or refitted by spatialreg; panels by splm.

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  o <- case$options
  frame <- model.frame(as.formula(case$data$formula), data)
  y <- as.numeric(model.response(frame))
  x <- model.matrix(frame, data)[, -1]
  n <- length(y)
  panel <- !is.null(case$data$time)
  dummies <- if (identical(o$effects, "unit")) model.matrix(~ 0 + factor(.unit), data) else matrix(1, n)
  w <- diag(max(data$.time)) %x% spdep::listw2mat(listw)
  wild <- identical(o$scheme, "wild")
  draws <- as.matrix(read.table(case$draws))[, seq_len(n)] %% (if (wild) 2 else n)
  errors <- function(e, parameters, replicate, level) {
    picks <- draws[4 * (replicate - 1) + level, ]
    sqrt(n / (n - parameters)) * (if (wild) e * (2 * picks - 1) else (e - mean(e))[picks + 1])
  }
  long <- function(y) {
    table <- data.frame(unit = data$.unit, time = data$.time, y = y, x = unname(x))
    table[order(table$unit, table$time), ]
  }
  f <- reformulate(paste0("x.", seq_len(ncol(x))), "y")
  if (case$estimator == "bootstrap_test") tests_by_bootstrap(environment()) else estimates_by_bootstrap(environment())
}

tests_by_bootstrap <- function(shared) with(shared, {
  names <- c(lm_error = "LMerr", lm_lag = "LMlag", robust_lm_error = "RLMerr", robust_lm_lag = "RLMlag")
  statistic <- function(y) {
    as.numeric(if (o$statistic == "moran") {
      recorded(spdep::lm.morantest(lm(y ~ 0 + dummies + x), spdep::mat2listw(w, style = listw$style)))$estimate[1]
    } else if (panel) {
      model <- plm::plm(f, long(y), model = if (o$effects == "unit") "within" else "pooling")
      recorded(splm::slmtest(model, listw, test = .(tolower(substr(names[[o$statistic]], 1, 3 + startsWith(o$statistic, "r"))))))$statistic
    } else {
      score_tests(lm(y ~ x), listw)[[match(o$statistic, names(names))]]$statistic
    })
  }
  sample_from <- function(y, replicate, level) {
    fit <- lm.fit(cbind(dummies, x), y)
    as.numeric(fit$fitted.values + errors(fit$residuals, fit$rank, replicate, level))
  }
  observed <- statistic(y)
  samples <- lapply(1:19, function(b) sample_from(y, b, 1))
  first <- sapply(samples, statistic)
  second <- sapply(2:4, function(level) sapply(1:19, function(b) statistic(sample_from(samples[[b]], b, level))))
  p <- mean(first >= observed)
  list(draws = first, second_level = second[, 1], pvalues = c(
    single = p,
    fast_double = if (p == 1) 1 else mean(first > quantile(second[, 1], 1 - p - 1e-9, type = 1)),
    double = mean(rowMeans(second >= first) <= p)
  ))
})

estimates_by_bootstrap <- function(shared) with(shared, {
  lag <- o$model %in% c("sar", "sdm")
  if (o$model %in% c("sdm", "sdem")) {
    x <- cbind(x, w %*% x)
    f <- reformulate(paste0("x.", seq_len(ncol(x))), "y")
  }
  fitter <- if (lag) spatialreg::lagsarlm else spatialreg::errorsarlm
  estimate <- function(y) {
    fit <- if (panel) {
      recorded(splm::spml(f, long(y), listw = listw, lag = .(lag), spatial.error = .(if (lag) "none" else "b")))
    } else {
      recorded(fitter(y ~ x, listw = listw, tol.solve = 1e-30))
    }
    values <- if (panel) fit$coefficients else coef(fit)
    as.numeric(c(values[-1], values[1]))
  }
  spatial <- tail(estimate(y), 1)
  filter <- diag(n) - spatial * w
  regressors <- cbind(dummies, x)
  fit <- lm.fit(if (lag) regressors else filter %*% regressors, filter %*% y)
  replicates <- sapply(1:19, function(b) estimate(as.numeric(solve(filter, fit$fitted.values + errors(fit$residuals, fit$rank + 1, b, 1)))))
  list(refits = as.numeric(replicates), bootstrap_bse = apply(replicates, 1, sd))
})
