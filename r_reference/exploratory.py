"""Our answers to the cases of exploratory.R, under its names."""

import numpy as np
import pandas as pd

import spreplicate as sp
from r_reference.common import outcome

FIRST = 6
MOMENTS = ["statistic", "expectation", "variance"]


def moments(test):
    return {**outcome(test), "expectation": test.expectation, "variance": test.variance}


def by_column(table):
    return table[MOMENTS].to_numpy().T.ravel()


def answer(given):
    fit = given.fit("ols")
    y, x, rows = fit.design.y[0], fit.design.x[0, :, 1], {"w": given.w, "islands": "allow"}
    if given.estimator.startswith("local"):
        return local(y, rows)
    joins = sp.join_counts(pd.cut(pd.Series(y).rank(method="first"), 3, labels=list("abc")), **rows)
    joins = joins.rename(index={"unlike": "Jtot"})
    deviates = {method: sp.moran(fit, method=method) for method in ("exact", "saddlepoint")}
    return {
        "geary": moments(sp.geary(y, **rows)),
        "geary_normality": moments(sp.geary(y, method="normality", alternative="two-sided", **rows)),
        "getis_ord": moments(sp.getis_ord(y, **rows)),
        "joins": joins["statistic"].to_dict(),
        "joins_expectation": joins["expectation"].to_dict(),
        "joins_variance": joins["variance"].to_dict(),
        "lee": moments(sp.lee(y, x, method="lee.test", **rows)),
        "lee_drawn_variance": sp.lee(y, x, **rows).variance,
        "bivariate": sp.moran_bivariate(y, x, **rows).statistic,
        "rates": sp.moran_rates(np.round(10 * y), np.round(1000 + 100 * np.abs(x)), **rows).statistic,
        **{method: {"z": test.z, "pvalue": test.pvalue} for method, test in deviates.items()},
        "correlogram": by_column(sp.correlogram(y, orders=2, **rows)),
        "correlogram_geary": by_column(sp.correlogram(y, orders=2, statistic="geary", **rows)),
    }


def local(y, rows):
    def first(function, **options):
        return function(y, **rows, **options).query("cluster != 'island'")[:FIRST]

    tables = [sp.local_moran(y, correction=own, **rows) for own in ("fdr", "holm", "bonferroni")]
    return {
        "local_moran": by_column(first(sp.local_moran)),
        "local_z": first(sp.local_moran)["z"],
        "adjusted": [table["adjusted_pvalue"].nsmallest(FIRST) for table in tables],
        "local_randomisation": by_column(first(sp.local_moran, method="randomisation")),
        "local_as_esda": first(sp.local_moran, divisor="n-1")["statistic"],
        "local_permutation": first(sp.local_moran, method="permutation", reps=19999, alternative="folded")["pvalue"],
        "local_geary": first(sp.local_geary)["statistic"],
        "local_g": first(sp.local_getis_ord)["z"],
        "local_g_star": first(sp.local_getis_ord, star=True)["z"],
    }
