"""Our answers to the cases of case_weights.R, under its names."""

import spreplicate as sp
from r_reference.common import outcome, with_groups

LM_IN_R = ("lm_error", "lm_lag", "robust_lm_error", "robust_lm_lag", "sarma")


def answer(given):
    fit = given.fit(table=with_groups(given))
    moran, lm_tests = sp.moran(fit), sp.lm_tests(fit)
    return {
        "moran": [moran.statistic, moran.expectation, moran.variance, moran.z],
        "lm_tests": [lm_tests[name].statistic for name in LM_IN_R],
        "breusch_pagan": outcome(sp.breusch_pagan(fit)),
        "breusch_pagan_plain": sp.breusch_pagan(fit, studentised=False).statistic,
        "bptest": [sp.breusch_pagan(fit, studentised=form, as_frequencies=True).statistic for form in (True, False)],
        "vif": sp.vif(fit),
        "condition_number": sp.condition_number(fit),
        "nagelkerke": sp.pseudo_r2(given.fit("sem", with_groups(given), case_weights="group"))["nagelkerke"],
    }
