"""Our answers to the cases of panel_dense.R, under its names."""

import spreplicate as sp
from r_reference.common import estimates, named


def answer(given):
    table, time = given.table, given.about["time"]
    table = table[table[time] < table[time].min() + 3]
    baltagi = given.options["effects"] == "random" and given.estimator != "sar" and "error_form" not in given.options
    fit = given.fit(table=table, **({} if baltagi else {"vcov": "information"}))
    if fit.effects == "random":
        default = given.fit(table=table)
        curvature = named(default.bse.filter(["rho", "lambda"])) | {
            "log_phi": default.statistics["phi_se"] / default.statistics["phi"]
        }
        return estimates(fit) | {"random_effects": fit.random_effects[:5], "curvature_se": curvature}
    plain = given.fit("ols", table, effects=fit.effects)
    moran, corrected = sp.moran(plain), sp.lm_tests(plain, corrected=True)
    extra = {} if fit.effects == "pooled" else dict(fit.fixed_effects()[["level", "level_se"]][1:4])
    extra["lm_corrected"] = {key: corrected[key].statistic for key in ("lm_lag", "lm_error")}
    return estimates(fit) | extra | {"spdep_moran": [moran.statistic, moran.expectation, moran.variance]}
