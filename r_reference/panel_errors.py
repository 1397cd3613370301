"""Our answers to the cases of panel_errors.R, under its names."""

import spreplicate as sp
from r_reference.common import named


def _mundlak(given, vcov):
    fits = (given.fit("ols", effects=effects, vcov=vcov) for effects in ("unit", "random"))
    test = sp.hausman(*fits, method="mundlak")
    return test.statistic * test.df[0]


def answer(given):
    if given.estimator == "mundlak":
        return {"hausman_cluster": _mundlak(given, "cluster"), "hausman_white": _mundlak(given, "HC1")}
    return {
        f"{name}_{vcov}": named(given.fit("ols", **given.options, vcov=vcov, count_effects=count_effects).bse)
        for vcov in ("HC1", "HC2", "HC3")
        for name, count_effects in (("dummies", True), ("demeaned", False))
    }
