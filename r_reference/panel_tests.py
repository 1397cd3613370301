"""Our answers to the cases of panel_tests.R, under its names."""

import spreplicate as sp
from r_reference.common import outcome


def answer(given):
    if given.estimator == "lm_tests":
        return {key: outcome(test) for key, test in sp.lm_tests(given.fit("ols", **given.options)).items()}
    if given.estimator == "bsk_tests":
        return {key: test.statistic for key, test in sp.bsk_tests(given.fit("ols")).items()}
    fixed = given.fit(given.options["model"], effects="unit")
    return {
        "hausman": sp.hausman(fixed, given.fit(given.options["model"], effects="random", vcov="conditional")).statistic
    }
