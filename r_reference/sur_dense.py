"""Our answers to the cases of sur_dense.R, under its names."""

import spreplicate as sp
from r_reference.common import system_values


def answer(given):
    if given.estimator == "sur":
        return system_values(given.sur(**given.options))
    fit = given.sur()
    tests = {**sp.lm_tests(fit, at="ml"), **sp.marginal_lm_tests(fit), "diagonal": sp.contemporaneous_correlation(fit)}
    return {key: test.statistic for key, test in tests.items()}
