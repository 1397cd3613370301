"""Our answers to the cases of panel_components.R, under its names."""

import spreplicate as sp
from r_reference.common import estimates, outcome


def answer(given):
    fit = given.fit()
    found = fit.statistics
    removed = [1 - found[name] for name in ("theta", "theta_time") if name in found]
    if fit.components == "twoway":
        removed.append(sum(removed) - (1 - found["theta_total"]))
    return estimates(fit) | {
        "components": [found[name] for name in ("sigma2_eps", "sigma2_mu", "sigma2_time") if name in found],
        "shares_removed": removed,
        "hausman": outcome(sp.hausman(given.fit("ols", effects=fit.components), fit)),
        "serial": outcome(sp.breusch_godfrey(fit)),
    }
