"""Fixed effects and their standard errors."""

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import OptionError
from spreplicate.numerics.whitening import period_weights
from spreplicate.results.equation import Equation
from spreplicate.results.hypothesis import two_sided
from spreplicate.results.noted import noted


def fixed_effects_table(fit: Equation) -> pd.DataFrame:
    """Each effect is an average of y - Zδ, with Z = [X, Wy].

    Its variance is that of δ plus that of the averaged noise.
    """
    if fit.effects not in ("unit", "time", "twoway"):
        raise OptionError('This fit has no fixed effects. Pass effects="unit", "time" or "twoway".')
    layout, (periods, units) = fit.design.layout, fit.design.y.shape
    regressors, positions = fit.regressors_with_lag()
    columns = np.dstack([regressors, fit.design.y])
    slopes, covariance = fit.values[positions], fit.covariance[np.ix_(positions, positions)]
    matrix = fit.design.m.sparse if "lambda" in fit.terms else None

    def estimate(averages: FloatArray, noise: FloatArray | float) -> FloatArray:
        z = averages[:, :-1]
        variance = np.einsum("ij,jk,ik->i", z, covariance, z) + fit.sigma2 * noise
        return np.column_stack([averages[:, -1] - z @ slopes, np.sqrt(np.where(variance >= 0, variance, np.nan))])

    by_period, period_noise = period_weights(matrix, fit.lam, units)
    period_means = np.einsum("i,tic->tc", by_period, columns)
    parts = {}
    if fit.effects == "time":
        grand, grand_noise = period_means.mean(axis=0, keepdims=True), period_noise / periods
    else:
        own, shared = _noise_of_units(fit, units)
        means = columns.mean(axis=0)
        grand, grand_noise = means.mean(axis=0, keepdims=True), float(shared.mean()) / periods
        deviations = estimate(means - grand, (own - 2 * shared) / periods + grand_noise)
        parts["unit"] = (layout.units, np.hstack([deviations, estimate(means, own / periods)]))
    if fit.effects != "unit":
        centred, noise = period_means - period_means.mean(axis=0), period_noise * (1 - 1 / periods)
        assert layout.periods is not None
        parts["time"] = (
            layout.periods,
            np.hstack([estimate(centred, noise), estimate(centred + grand, noise + grand_noise)]),
        )
    parts = {"Intercept": (pd.Index(["Intercept"]), np.tile(estimate(grand, grand_noise), 2)), **parts}
    names = ["effect", "se", "level", "level_se"]
    table = pd.concat(
        {kind: pd.DataFrame(values, index=labels, columns=names) for kind, (labels, values) in parts.items()}
    )
    table.insert(2, "pvalue", two_sided(table["effect"] / table["se"], fit.df_resid))
    return noted(table.rename_axis(["kind", "label"]), effects_notes(fit))


def effects_notes(fit: Equation) -> list[str]:
    if not fit.sandwich_options:
        return []
    mixed = (
        "The effects' errors use the robust covariance of the slopes, but take their own noise to have one variance."
    )
    return [mixed, *fit.covariance_notes]


def _noise_of_units(fit: Equation, units: int) -> tuple[FloatArray, FloatArray]:
    """The diagonal and the row means of (B'B)^(-1)."""
    if "lambda" not in fit.terms:
        return np.ones(units), np.full(units, 1 / units)
    solve = fit.design.m.jacobian().solver(fit.lam)
    blocks = (np.eye(units, min(256, units - first), -first) for first in range(0, units, 256))
    own = np.concatenate([np.sum(solve(block, True) ** 2, axis=0) for block in blocks])
    return own, solve(solve(np.full((units, 1), 1 / units), True), False)[:, 0]
