"""Our answers to the cases of regimes.R, under its names."""

import spreplicate as sp
from r_reference.common import with_groups


def answer(given):
    fit = given.fit(table=with_groups(given))
    tests = sp.chow(fit).values() if fit.design.regimes else ()
    slopes = len(fit.beta)
    return {"coefficients": fit.beta, "errors": fit.bse[:slopes], "chow": [test.statistic for test in tests]}
