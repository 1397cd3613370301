# Tests of a panel's residuals, from plm and splm.

# A score test from the whole covariance matrix, with numerical derivatives. The parameters are lambda, psi, the
# effects' variance and the errors', and `tested` is the one that the null holds at 0.
dense_score_test <- function(y, x, w, periods, tested) {
  omega <- function(p) {
    in_time <- toeplitz(p[2]^(seq_len(periods) - 1)) / (1 - p[2]^2)
    p[3] * matrix(1, periods, periods) %x% diag(nrow(w)) + p[4] * in_time %x% solve(crossprod(diag(nrow(w)) - p[1] * w))
  }
  whitened <- function(p) {
    root <- chol(omega(p))
    fit <- lm.fit(backsolve(root, x, transpose = TRUE), backsolve(root, y, transpose = TRUE))
    list(residuals = fit$residuals, root = root, deviance = 2 * sum(log(diag(root))) + sum(fit$residuals^2))
  }
  scale <- var(lm.fit(x, y)$residuals)
  full <- function(free) {
    q <- append(free, if (tested == 3) -Inf else 0, tested - 1)
    c(tanh(q[1:2]), scale * exp(q[3:4]))
  }
  at <- full(nlminb(c(0.3, 0.3, -1, -1)[-tested], function(free) whitened(full(free))$deviance)$par)
  null <- whitened(at)
  inverse <- chol2inv(null$root)
  u <- backsolve(null$root, null$residuals)
  changes <- lapply(1:4, function(j) {
    step <- replace(numeric(4), j, 1e-6 * if (j > 2) scale else 1)
    (omega(at + step) - omega(at - step)) / 2e-6
  })
  score <- (u %*% changes[[tested]] %*% u - sum(inverse * changes[[tested]])) / 2
  scaled <- lapply(changes, function(change) inverse %*% change)
  information <- sapply(scaled, function(a) sapply(scaled, function(b) sum(a * t(b)) / 2))
  drop(score)^2 * solve(information)[tested, tested]
}

run <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  w <- unname(spdep::listw2mat(listw))
  f <- as.formula(case$data$formula)
  if (case$estimator == "bsjk_conditional") {
    data <- data[data$.time <= 4, ]
    y <- model.response(model.frame(f, data))
    return(lapply(c(dense_bsjk_lambda = 1, dense_bsjk_psi = 2, dense_bsjk_mu = 3), function(j) {
      recorded(dense_score_test(y, model.matrix(f, data), w, 4, .(j)))
    }))
  }
  data <- data[order(data$.unit, data$.time), ]
  panel <- plm::pdata.frame(data, index = c(".unit", ".time"))
  within <- plm::plm(f, panel, model = "within")
  links <- (w + t(w) > 0) + 0
  if (case$estimator == "splm") {
    data <- cbind(data[c(".unit", ".time")], data[!startsWith(names(data), ".")])
    return(list(
      bsjk_joint = test_of(recorded(splm::bsjktest(.(f), data, c(".unit", ".time"), listw, test = "J"))),
      rw_test = recorded(splm::rwtest(within, links, replications = 19999, seed = 1, alternative = "onesided"))$p.value
    ))
  }
  y <- model.response(model.frame(f, data))
  list(
    cd = test_of(recorded(plm::pcdtest(within))), cd_local = test_of(recorded(plm::pcdtest(within, w = links))),
    cd_pooled = test_of(recorded(plm::pcdtest(plm::plm(f, panel, model = "pooling")))),
    wooldridge = test_of(recorded(plm::pwartest(within))),
    wooldridge_difference = test_of(recorded(plm::pwfdtest(plm::plm(f, panel, model = "fd"), h0 = "fe"))),
    moran_by_period = c(sapply(1:3, function(t) recorded(spdep::moran.test(y[data$.time == t], listw))$estimate))
  )
}
