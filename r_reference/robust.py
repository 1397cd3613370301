"""Our answers to the cases of robust.R, under its names."""

from r_reference.common import named


def answer(given):
    fit = given.fit()
    bse = named(fit.bse.drop("rho", errors="ignore"))
    return {
        "params": named(fit.params),
        "bse": bse,
        "scale": fit.statistics["scale"],
        "unit_weights": fit.unit_weights[:8],
    }
