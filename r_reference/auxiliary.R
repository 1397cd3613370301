# Tests that regress the residuals again, and the score tests of a panel's effects.

of_cross_section <- function(f, data) {
  fit <- lm(f, data)
  sizes <- summary(recorded(lm(abs(residuals(fit)) ~ model.matrix(fit)[, -1])))
  joint <- unname(sizes$fstatistic)
  list(
    glejser = c(statistic = joint[1], pvalue = pf(joint[1], joint[2], joint[3], lower.tail = FALSE)),
    glejser_terms = as.numeric(coef(sizes)[, 1:3]),
    breusch_godfrey = test_of(recorded(lmtest::bgtest(fit))),
    breusch_godfrey_3 = test_of(recorded(lmtest::bgtest(fit, order = 3)))
  )
}

of_panel <- function(f, data) {
  panel <- plm::pdata.frame(data[order(data$.unit, data$.time), ], index = c(".unit", ".time"))
  pooled <- plm::plm(f, panel, model = "pooling")
  score <- function(type, effect) test_of(recorded(plm::plmtest(pooled, effect = .(effect), type = .(type))))
  serial <- function(model, effect, order = NULL) {
    test_of(recorded(plm::pbgtest(plm::plm(f, panel, model = .(model), effect = .(effect)), order = .(order))))
  }
  list(
    lm_effects = score("bp", "individual"), lm_effects_time = score("bp", "time"),
    lm_effects_twoway = score("bp", "twoways"), honda = score("honda", "individual"),
    honda_time = score("honda", "time"), honda_twoway = score("honda", "twoways"),
    king_wu = score("kw", "twoways"), ghm = score("ghm", "twoways"),
    serial_pooled = serial("pooling", "individual"), serial_unit = serial("within", "individual"),
    serial_twoway = serial("within", "twoways", 2), serial_random = serial("random", "individual")
  )
}

run <- function(case) {
  data <- read_data(case, read_listw(case$weights))
  f <- as.formula(case$data$formula)
  if (is.null(case$data$time)) of_cross_section(f, data) else of_panel(f, data)
}
