"""Our answers to the cases of likelihood.R, under its names."""

import spreplicate as sp
from r_reference.common import estimates


def answer(given, **held):
    fit = given.fit(**held)
    impacts = fit.impacts()
    kinds = ("direct", "indirect", "total")
    return {
        **estimates(fit),
        **{key: test.statistic for key, test in fit.tests.items()},
        "aic": fit.aic,
        "bic": fit.bic,
        "resid": fit.resid[:5],
        "r2": [fit.statistics[key] for key in ("r2", "adj_r2") if key in fit.statistics],
        "impacts": {f"{term} {kind}": row[kind] for term, row in impacts.iterrows() for kind in kinds},
        "impacts_se": {f"{term} {kind}": row[f"{kind}_se"] for term, row in impacts.iterrows() for kind in kinds},
        "spatialreg_impacts": impacts[list(kinds)].to_numpy().T.ravel(),
        "breusch_pagan": sp.breusch_pagan(fit).statistic,
    }
