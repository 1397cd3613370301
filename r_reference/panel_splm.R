# Spatial panels from splm. Its "lambda" is our rho, and its "rho" our lambda.

swapped <- function(values, labels = names(values)) terms_of(values, ifelse(labels == "lambda", "rho", ifelse(labels == "rho", "lambda", labels)))

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  w <- unname(spdep::listw2mat(listw))
  o <- case$options
  f <- as.formula(o$formula %||% case$data$formula)
  for (term in o$durbin) {
    data[[paste0("lag.", term)]] <- as.numeric(w %*% matrix(data[[term]], nrow(w)))
    f <- update(f, paste0(". ~ . + lag.", term))
  }
  data <- data[order(data$.unit, data$.time), ]
  index <- c(".unit", ".time")
  lag <- case$estimator %in% c("sar", "sdm", "sac")
  error <- case$estimator %in% c("sem", "sdem", "sac")
  if (o$effects %in% c("pooled", "random")) {
    structure <- if (o$effects == "pooled") c("ols", "sem")[1 + error] else if (!error) "re" else if (identical(o$error_form, "kkp")) "sem2re" else "semre"
    fit <- recorded(splm::spreml(.(f), data, index, w, lag = .(lag), errors = .(structure)))
    spatial <- c(fit$arcoef, fit$errcomp)
    errors <- c(sqrt(diag(fit$vcov)), if (lag) sqrt(diag(fit$vcov.arcoef)), if (length(fit$errcomp)) sqrt(diag(fit$vcov.errcomp)))
    labels <- c(names(fit$coefficients), names(spatial))
    slopes <- seq_along(fit$coefficients)
    return(list(
      params = swapped(c(fit$coefficients, spatial), labels), bse = swapped(errors[slopes], labels[slopes]),
      curvature_se = swapped(errors[-slopes], labels[-slopes]), llf = as.numeric(fit$logLik)
    ))
  }
  effect <- switch(o$effects, unit = "individual", time = "time", twoway = "twoways")
  fit <- recorded(splm::spml(.(f), data, index, listw,
    model = "within", effect = .(effect), lag = .(lag), spatial.error = .(if (error) "b" else "none"),
    LeeYu = .(isTRUE(o$lee_yu)), Hess = FALSE, tol.solve = 1e-30, control = list(tol.opt = 1e-12)
  ))
  result <- list(params = swapped(fit$coefficients), bse = swapped(sqrt(diag(fit$vcov)), names(fit$coefficients)), sigma2 = as.numeric(fit$sigma2))
  if (o$effects == "unit" && case$estimator %in% c("sar", "sem") && !isTRUE(o$lee_yu)) {
    effects <- recorded(splm::effects.splm(fit))
    result$fixed_effects <- as.numeric(c(effects$INTTable[1, 1], head(effects$SETable[, 1], 5)))
  }
  result
}
