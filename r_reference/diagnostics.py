"""Our answers to the cases of diagnostics.R, under its names."""

import numpy as np

import spreplicate as sp
from r_reference.common import named, outcome


def answer(given):
    fit = given.fit()
    y = (fit.fittedvalues + fit.resid).to_numpy()
    smaller = sp.ols(given.formula.rpartition("+")[0], given.table, given.w, **given.rows)
    scatter = sp.moran_scatter(y, given.w, islands="allow")
    morans = {
        "moran_randomisation": sp.moran(y, given.w, islands="allow"),
        "moran_normality": sp.moran(y, given.w, islands="allow", method="normality", alternative="two-sided"),
        "moran_residuals": sp.moran(fit),
    }
    plain = ("breusch_pagan", "durbin_watson", "kolmogorov_smirnov", "lilliefors", "shapiro_wilk")
    return {
        **{key: outcome(test) for key, test in sp.lm_tests(fit).items()},
        **{
            key: {**outcome(test), "expectation": test.expectation, "variance": test.variance}
            for key, test in morans.items()
        },
        **{key: outcome(getattr(sp, key)(fit)) for key in plain},
        "moran_permutation": sp.moran(fit, method="permutation", reps=19999).pvalue,
        "influential": [0, *(np.flatnonzero(scatter["influential"]) + 1)],
        "scatter_lag": scatter["lag"][:8],
        "lr_test": outcome(sp.lr_test(given.fit("sar"), fit)),
        "f_test": outcome(sp.f_test(fit, smaller)),
        "breusch_pagan_plain": outcome(sp.breusch_pagan(fit, studentised=False)),
        "vif": named(sp.vif(fit)),
    }
