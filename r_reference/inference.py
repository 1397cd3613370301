"""Our answers to the cases of inference.R, under its names."""

import numpy as np

import spreplicate as sp
from r_reference.common import named


def answer(given):
    fit = given.fit()
    answers = {"params": named(fit.params), "bse": named(fit.bse)}
    if given.options.get("vcov") == "observed":
        return {"dense_observed_se": {**answers["bse"], "sigma2": fit.statistics["sigma2_se"]}}
    if given.estimator == "sar":
        runs = [fit.impacts(draws=3000, seed=seed)[["direct_se", "indirect_se", "total_se"]] for seed in range(15)]
        errors = np.median(runs, axis=0)
        return answers | {"lm_residual": fit.tests["lm_residual"].statistic, "simulated_se": errors.T.ravel()}
    return answers | {"hausman": sp.spatial_hausman(fit).statistic if given.estimator == "sem" else None}
