"""Our answers to the cases of dynamic.R, under its names."""

from r_reference.common import estimates


def answer(given):
    fit = given.fit()
    horizons = ("short", "long")[: 1 + fit.is_stable]
    return estimates(fit) | {
        "uncorrected": fit.uncorrected,
        "dense_largest_root": fit.statistics["largest_root"],
        "dense_impacts": [fit.impacts(horizon=own, by="term").iloc[0][["direct", "total"]] for own in horizons],
    }
