"""Our answers to the cases of weights.R, under its names."""

import numpy as np


def answer(given):
    w = given.w.with_style(given.options["style"])
    return {
        "constants": {"S0": w.s0, "S1": w.s1, "S2": w.s2},
        "lag": (w.sparse @ np.sqrt(np.arange(1, w.n + 1)))[:8],
        "interval": w.interval,
        "counts": {"links": w.links, "islands": len(w.islands), "components": w.components.nunique()},
    }
