"""Swamy and Arora's variance components, from the regressions within and between the units or periods."""

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import EstimationError, warn
from spreplicate.numerics.components import Components
from spreplicate.numerics.linear import aliased_columns, regress, stacked
from spreplicate.numerics.omega import absorbed_count, demean

# What the components add to σ²_ε among a fit's statistics
_STATISTICS = {
    "unit": ("theta", "sigma2_mu"),
    "time": ("theta_time", "sigma2_time"),
    "twoway": ("theta", "theta_time", "theta_total", "sigma2_mu", "sigma2_time"),
}
COMPONENTS = tuple(_STATISTICS)


def statistics_of(omega: Components, components: str) -> dict[str, float]:
    return {name: getattr(omega, name) for name in (*_STATISTICS[components], "sigma2_eps")}


def swamy_arora(columns: FloatArray, components: str, notes: list[str]) -> Components:
    """`columns` is (periods, units, regressors and then the response). A variance that is set to 0 adds a note."""
    periods, units, _ = columns.shape
    lengths = np.linalg.norm(stacked(columns), axis=0)[:-1]
    size = units * periods - absorbed_count(components, periods, units)
    within = _variance(stacked(demean(columns, components)), lengths, size, "within")

    def component(axis: int, regression: str, symbol: str) -> float:
        means, count = columns.mean(axis=axis), columns.shape[axis]
        between = _variance(np.sqrt(count) * means, lengths, len(means), regression)
        if within <= 1e-16 * between:
            groups = "periods" if components == "time" else "units"
            raise EstimationError(f"The response does not vary within {groups}, beyond what the regressors explain.")
        if between < within:
            result = "" if components == "twoway" else ", which gives the pooled fit"
            notes.append(warn(f"The estimate of {symbol} was negative and was set to 0{result}."))
        return float(max(between - within, 0) / count)

    sigma2_mu = 0.0 if components == "time" else component(0, "between", "σ²_μ")
    sigma2_time = 0.0 if components == "unit" else component(1, "between-periods", "σ²_τ")
    return Components(units, periods, sigma2_mu, sigma2_time, within)


def _variance(rows: FloatArray, lengths: FloatArray, size: int, regression: str) -> float:
    # Each regression loses the regressors that do not vary in its direction.
    x = np.delete(rows[:, :-1], aliased_columns(rows[:, :-1], lengths), axis=1)
    if size <= x.shape[1]:
        remedy = 'components="unit"' if regression == "between-periods" else 'method="ml"'
        raise EstimationError(
            f"The {regression} regression has no degrees of freedom left. Use {remedy}, or fewer regressors."
        )
    return float(np.sum(regress(x, rows[:, -1]).residuals ** 2) / (size - x.shape[1]))
