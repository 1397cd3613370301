"""Our answers to the cases of builders.R, under its names."""

import numpy as np

import spreplicate as sp
from r_reference.cases import ROOT
from r_reference.common import read_table


def answer(given):
    source = {"grid_weights": (), "higher_order": (given.w,)}.get(given.estimator)
    if source is None:
        file = given.about["file"]
        source = (ROOT / file,) if file.endswith(".geojson") else (read_table(file)[["x", "y"]],)
    matrix = getattr(sp, given.estimator)(*source, **given.options).with_style("raw").to_dense()
    return {"links": [0, *(np.flatnonzero(matrix) + 1)], "lag": matrix @ np.arange(1, len(matrix) + 1)}
