"""Our answers to the cases of panel_plain.R, under its names."""

import spreplicate as sp
from r_reference.common import estimates, outcome


def answer(given):
    fit = given.fit()
    values = estimates(fit)
    if fit.effects == "random":
        return values | {
            "components": [fit.statistics["sigma2_eps"], fit.statistics["sigma2_mu"]],
            "random_effects": fit.random_effects[:5],
            "hausman": outcome(sp.hausman(given.fit(effects="unit", method="swar"), fit)),
        }
    if fit.effects == "pooled":
        return values
    return values | {
        "r2_within": fit.statistics["r2_within"],
        "effects_test": outcome(sp.effects_test(fit)),
        "levels": fit.fixed_effects()[["level", "level_se"]][1:4].to_numpy().T.ravel(),
        "durbin_watson_within": sp.durbin_watson(fit).statistic,
    }
