"""Impacts by regressor, with inference."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.data.design import Design
from spreplicate.numerics.impacts import ImpactWeights
from spreplicate.results.hypothesis import two_sided

KINDS = ("direct", "indirect", "total")


def impacts_table(
    design: Design,
    terms: Sequence[str],
    values: FloatArray,
    covariance: FloatArray,
    weights: ImpactWeights,
    df: int | None,
) -> pd.DataFrame:
    names = [name for name in design.names[: len(design.names) - len(design.lagged)] if name != "Intercept"]
    estimates, errors = np.zeros((2, len(names), 3))
    for row, name in enumerate(names):
        own = [terms.index(term) for term in ([name, f"lag.{name}"] if name in design.lagged else [name])]
        gradient = np.zeros((3, len(terms)))
        gradient[:, own] = weights.values[:, : len(own)]
        estimates[row] = gradient @ values
        if "rho" in terms:
            gradient[:, terms.index("rho")] = weights.slopes[:, : len(own)] @ values[own]
        errors[row] = np.sqrt(np.maximum(np.einsum("ij,jk,ik->i", gradient, covariance, gradient), 0))
    ratios = estimates / np.where(errors > 0, errors, np.nan)
    columns = [f"{kind}{suffix}" for suffix in ("", "_se", "_z", "_p") for kind in KINDS]
    return pd.DataFrame(np.hstack([estimates, errors, ratios, two_sided(ratios, df)]), index=names, columns=columns)
