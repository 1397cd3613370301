"""Our answers to the cases of endogenous.R, under its names."""

import spreplicate as sp
from r_reference.common import estimates, outcome


def answer(given):
    fit = given.fit()
    return {
        **estimates(fit),
        "first_stage": {name: test.statistic for name, test in sp.first_stage(fit).items()},
        "sargan": outcome(sp.sargan(fit)),
        "dense_anselin_kelejian": sp.anselin_kelejian(fit).statistic,
        "dense_linear_moments": given.fit("gs2sls", moments="linear", lag_intercept=True, **given.options).lam,
    }
