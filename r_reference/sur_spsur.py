"""Our answers to the cases of sur_spsur.R, under its names."""

import spreplicate as sp
from r_reference.common import system_values


def answer(given):
    if given.estimator == "sur":
        return system_values(given.sur(**given.options))
    return {key: test.statistic for key, test in sp.lm_tests(given.sur()).items()}
