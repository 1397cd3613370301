"""Our answers to the cases of instrumental.R, under its names."""

import spreplicate as sp
from r_reference.common import estimates


def answer(given):
    given.options.pop("anselin_kelejian", None)
    fit = given.fit()
    values = estimates(fit)
    values["dense_lambda_se"] = values["bse"].pop("lambda", None)
    return values | {"anselin_kelejian": sp.anselin_kelejian(fit).statistic if given.estimator == "s2sls" else None}
