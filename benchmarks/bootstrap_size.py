"""Size and power of the asymptotic, single and fast double tests, on panels with unit effects."""

from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import spreplicate as sp
from benchmarks.measure import show

SAMPLES, REPS, STRENGTH = 2000, 199, 0.4
DESIGNS = {"10 x 3": (2, 5, 3), "49 x 5": (7, 7, 5)}
ERRORS: dict[str, Callable[[np.random.Generator, np.ndarray], np.ndarray]] = {
    "normal": lambda generator, scale: generator.standard_normal(scale.shape),
    "skewed": lambda generator, scale: (generator.chisquare(2, scale.shape) - 2) / 2,
    "heteroskedastic": lambda generator, scale: (
        generator.standard_normal(scale.shape) * scale / np.sqrt(np.mean(scale**2))
    ),
}
METHODS = ("Asymptotic", "Single", "Fast double", "Wild fast double")


def rejection_rates(design: str, errors: str, statistic: str, strength: float, samples: int = SAMPLES) -> np.ndarray:
    """The share of samples in which each of METHODS rejects at 5%. The dependence is of the kind that is tested."""
    rows, columns, periods = DESIGNS[design]
    generator, w = np.random.default_rng(1), sp.grid_weights(rows, columns, "rook")
    x = generator.standard_normal((2, w.n, periods))
    # The variance grows from one side of the map to the other, so that neighbours have like variances.
    scale = np.tile(np.exp(2.5 * (np.arange(w.n) % columns) / (columns - 1))[:, None], periods)
    spread, mean = (
        np.linalg.inv(np.eye(w.n) - strength * w.to_dense()),
        x.sum(axis=0) + generator.standard_normal((w.n, 1)),
    )
    table = pd.DataFrame({"period": np.repeat(np.arange(periods), w.n), "x1": x[0].T.ravel(), "x2": x[1].T.ravel()})
    pvalues = []
    for seed in range(samples):
        noise = ERRORS[errors](generator, scale)
        y = spread @ (mean + noise) if statistic.endswith("lag") else mean + spread @ noise
        fit = sp.ols("y ~ x1 + x2", table.assign(y=y.T.ravel()), w, time="period", effects="unit")
        plain, wild = (
            sp.bootstrap_test(fit, statistic, reps=REPS, seed=seed, scheme=scheme) for scheme in ("residual", "wild")
        )
        pvalues.append([plain.asymptotic_pvalue, plain.single_pvalue, plain.pvalue, wild.pvalue])
    return np.mean(np.array(pvalues) < 0.05, axis=0)


def main() -> None:
    cells = list(product(DESIGNS, ERRORS, ("moran", "lm_lag", "lm_error")))
    rates = Parallel(n_jobs=-1)(
        delayed(rejection_rates)(*cell, strength) for cell in cells for strength in (0, STRENGTH)
    )
    rows = [
        [*cell, *(f"{size:.1%} / {power:.0%}" for size, power in zip(*rates[2 * i : 2 * i + 2], strict=True))]
        for i, cell in enumerate(cells)
    ]
    print(f"Size / power at 5%, from {SAMPLES:,} samples of {REPS} replicates; power at a dependence of {STRENGTH}.")
    show(["N x T", "Errors", "Test", *METHODS], rows, "lllrrrr")


if __name__ == "__main__":
    main()
