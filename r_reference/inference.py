"""Our answers to the cases of inference.R, under its names."""

import numpy as np

from r_reference.common import named, outcome
from spreplicate.diagnostics import residuals
from spreplicate.diagnostics.specification import spatial_hausman


def answer(given):
    fit = given.fit()
    answers = {"params": named(fit.params), "bse": named(fit.bse)}
    if given.options.get("vcov") == "observed":
        return {"dense_observed_se": {**answers["bse"], "sigma2": fit.statistics["sigma2_se"]}}
    if given.estimator == "ols":
        return answers | {
            "white": outcome(residuals.white(fit)) if not given.options else None,
            "dense_jarque_bera": residuals.jarque_bera(fit).statistic,
            "condition_number": residuals.condition_number(fit),
        }
    if given.estimator == "sar":
        runs = [fit.impacts(draws=3000, seed=seed)[["direct_se", "indirect_se", "total_se"]] for seed in range(15)]
        errors = np.median(runs, axis=0)
        return answers | {"lm_residual": fit.tests["lm_residual"].statistic, "simulated_se": errors.T.ravel()}
    return answers | {"hausman": spatial_hausman(fit).statistic if given.estimator == "sem" else None}
