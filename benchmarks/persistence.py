"""How often a dynamic panel's interval covers τ as the process grows persistent: python -m benchmarks.persistence"""

import warnings

import numpy as np
import pandas as pd

import spreplicate as sp

INDEX = {"id": "unit", "time": "period"}
SAMPLES, BURN_IN, RHO = 200, 60, 0.2
# Units, periods, τ and the regressor's coefficient
CASES = [
    *((34, 20, tau, 1.0) for tau in (0.5, 0.7, 0.8, 0.9, 0.97)),
    (34, 20, 0.9, 0.2),
    (34, 20, 0.9, 3.0),
    (34, 40, 0.9, 1.0),
]


def neighbours(units: int) -> sp.Weights:
    """Random points, each linked both ways to its four nearest."""
    points, links = np.random.default_rng(0).uniform(size=(units, 2)), np.zeros((units, units))
    np.put_along_axis(links, np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1)[:, 1:5], 1, axis=1)
    return sp.Weights.from_matrix(np.maximum(links, links.T))


def persistent_panel(
    w: sp.Weights, periods: int, tau: float, beta: float, generator: np.random.Generator
) -> pd.DataFrame:
    """η is -ρτ, which makes τ every root of the process."""
    multiplier = np.linalg.inv(np.eye(w.n) - RHO * w.to_dense())
    x, noise = generator.normal(size=(2, BURN_IN + periods + 1, w.n))
    effects, y = generator.normal(size=w.n), np.zeros_like(x)
    y[0] = multiplier @ effects / (1 - tau)
    for t in range(1, len(y)):
        y[t] = tau * y[t - 1] + multiplier @ (beta * x[t] + effects + noise[t])
    index = {"unit": np.tile(w.index, periods + 1), "period": np.repeat(np.arange(periods + 1), w.n)}
    return pd.DataFrame({**index, "y": y[BURN_IN:].ravel(), "x": x[BURN_IN:].ravel()})


def measured(units: int, periods: int, tau: float, beta: float) -> list[str]:
    w, generator, results = neighbours(units), np.random.default_rng(1), []
    for _ in range(SAMPLES):
        data = persistent_panel(w, periods, tau, beta, generator)
        fits = [sp.dynamic("y ~ x", data, w, **INDEX, vcov=vcov) for vcov in ("information", "delta")]
        gap = fits[0].params["tau"] - tau
        results.append(
            [gap, *(flag for fit in fits for flag in (abs(gap) < 1.96 * fit.bse["tau"], bool(fit.cautions)))]
        )
    bias, *shares = np.mean(results, axis=0)
    return [f"{bias:+.3f}", *(f"{share:.0%}" for share in shares)]


def main() -> None:
    warnings.simplefilter("ignore", sp.SpreplicateWarning)
    print('| N | T | τ | β | Bias | Coverage | Cautioned | Coverage, `vcov="delta"` | Cautioned |')
    print("|---:" * 9 + "|")
    for case in CASES:
        print("|", " | ".join([*(f"{value:g}" for value in case), *measured(*case)]), "|", flush=True)


if __name__ == "__main__":
    main()
