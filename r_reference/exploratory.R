# spdep's global and local statistics of one variable, or of two.

FIRST <- 1:6
# The exact test's integral is otherwise good to 1e-4 only.
replace_import("spdep", "integrate", function(...) stats::integrate(..., rel.tol = 1e-12, subdivisions = 1000))

moments_of <- function(test) c(setNames(as.numeric(test$estimate), c("statistic", "expectation", "variance")), pvalue = as.numeric(test$p.value))
deviate_of <- function(test) c(z = as.numeric(test$statistic), pvalue = as.numeric(test$p.value))

global <- function(y, x, fit, listw) {
  classes <- cut(rank(y, ties.method = "first"), 3, c("a", "b", "c"))
  joins <- recorded(spdep::joincount.multi(classes, listw, zero.policy = TRUE, adjust.n = FALSE))
  set.seed(1)
  found <- list(
    geary = moments_of(recorded(spdep::geary.test(y, listw))),
    geary_normality = moments_of(recorded(spdep::geary.test(y, listw, randomisation = FALSE, alternative = "two.sided"))),
    getis_ord = moments_of(recorded(spdep::globalG.test(y, listw))),
    joins = joins[, 1], joins_expectation = joins[, 2], joins_variance = joins[, 3],
    # lee.test's variance is not that of the permutations (see docs/parity.md), so those are drawn too.
    lee = moments_of(recorded(spdep::lee.test(y, x, listw))),
    lee_drawn_variance = var(head(recorded(spdep::lee.mc(y, x, listw, 19999))$res, -1)),
    bivariate = if (all(spdep::card(listw$neighbours) > 0)) recorded(spdep::moran_bv(y, x, listw, nsim = 2))$t0,
    rates = as.numeric(recorded(spdep::EBImoran.mc(round(10 * y), round(1000 + 100 * abs(x)), listw, nsim = 2))$statistic),
    exact = deviate_of(recorded(spdep::lm.morantest.exact(fit, listw))),
    saddlepoint = deviate_of(recorded(spdep::lm.morantest.sad(fit, listw, tol = 1e-14))),
    correlogram = c(recorded(spdep::sp.correlogram(listw$neighbours, y, 2, "I", listw$style))$res),
    correlogram_geary = c(recorded(spdep::sp.correlogram(listw$neighbours, y, 2, "C", listw$style))$res)
  )
  Filter(length, found)
}

local <- function(y, listw) {
  linked <- which(spdep::card(listw$neighbours) > 0)
  first <- linked[FIRST]
  moran <- recorded(spdep::localmoran(y, listw))
  with_self <- spdep::nb2listw(spdep::include.self(listw$neighbours), style = listw$style)
  adjusted <- sapply(c("fdr", "holm", "bonferroni"), function(method) sort(p.adjust(moran[linked, 5], method))[FIRST])
  list(
    local_moran = c(moran[first, 1:3]), local_z = unname(moran[first, 4]), adjusted = c(adjusted),
    local_randomisation = c(recorded(spdep::localmoran(y, listw, conditional = FALSE))[first, 1:3]),
    local_as_esda = unname(recorded(spdep::localmoran(y, listw, mlvar = FALSE))[first, 1]),
    local_geary = as.numeric(recorded(spdep::localC(y, listw)))[first],
    local_g = as.numeric(recorded(spdep::localG(y, listw)))[first],
    local_g_star = as.numeric(recorded(spdep::localG(y, with_self)))[first]
  )
}

run <- function(case) {
  listw <- read_listw(case$weights)
  fit <- lm(as.formula(case$data$formula), read_data(case, listw))
  frame <- model.frame(fit)
  if (case$estimator == "local_permutation") {
    # By default spdep draws a unit's neighbours with replacement.
    drawn <- recorded(spdep::localmoran_perm(frame[[1]], listw, nsim = 19999, iseed = 1, no_repeat_in_row = TRUE))
    return(list(local_permutation = unname(drawn[FIRST, "Pr(folded) Sim"])))
  }
  if (case$estimator == "local") local(frame[[1]], listw) else global(frame[[1]], frame[[2]], fit, listw)
}
