"""Our answers to the cases of defaults.R, under its names."""

import spreplicate as sp
from r_reference.cases import ROOT
from r_reference.common import estimates, read_table


def answer(given):
    w = sp.read_weights(ROOT / given.spec["weights"]["file"], order=given.options.get("order"))
    return estimates(
        getattr(sp, given.estimator)(
            given.formula, read_table(given.about["file"]), w, levels=given.options.get("levels", "code")
        )
    )
