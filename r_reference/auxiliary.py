"""Our answers to the cases of auxiliary.R, under its names."""

import spreplicate as sp
from r_reference.common import outcome


def answer(given):
    fit = given.fit()
    if "time" in given.about:
        orders = {"pooled": None, "unit": None, "twoway": 2, "random": None}
        return {key: outcome(test) for key, test in sp.effects_lm_tests(fit).items()} | {
            f"serial_{effects}": outcome(sp.breusch_godfrey(given.fit(effects=effects), order=order))
            for effects, order in orders.items()
        }
    joint, *terms = sp.glejser(fit).values()
    return {
        "glejser": outcome(joint),
        "glejser_terms": [getattr(test, part) for part in ("coef", "se", "statistic") for test in terms],
        "breusch_godfrey": outcome(sp.breusch_godfrey(fit)),
        "breusch_godfrey_3": outcome(sp.breusch_godfrey(fit, order=3)),
    }
