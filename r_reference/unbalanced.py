"""Our answers to the cases of unbalanced.R, under its names."""

import numpy as np

from r_reference.common import estimates, places


def answer(given):
    unit, period = places(given)
    table = given.table[np.asarray((period <= 5) & ((3 * unit + period**2) % 7 > 0))]
    values = estimates(given.fit(table=table))
    if given.estimator not in ("ols", "sac"):
        values["dense_centred"] = given.fit(table=table, lee_yu=True).params.iloc[-1]
    return values | {"dense_bse": values["bse"]}
