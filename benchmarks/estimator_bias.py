"""What outliers do to rho, and how well two standard errors that differ from R's describe the true spread."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import spreplicate as sp
from benchmarks.measure import show, simulate

SAMPLES, SIDE, RHO, FORMULA = 200, 15, 0.5, "y ~ x1 + x2"
OUTLIERS = ("none", "recording errors", "shocks")


def contaminated(w: sp.Weights, kind: str, seed: int) -> pd.DataFrame:
    """5% of the units get 20 standard deviations added: to y alone, or to the error, from where it spreads."""
    data, added = simulate(w, RHO, seed=seed), np.zeros(w.n)
    added[np.random.default_rng([seed, 1]).choice(w.n, w.n // 20, replace=False)] = 20 * (kind != "none")
    return data.assign(
        y=data["y"] + (np.linalg.solve(np.eye(w.n) - RHO * w.to_dense(), added) if kind == "shocks" else added)
    )


def under_outliers(kind: str, samples: int = SAMPLES) -> list[str]:
    w = sp.grid_weights(SIDE, SIDE, "rook")
    fits = [
        [sp.robust(FORMULA, contaminated(w, kind, seed), w, rho=rho) for rho in ("ml", "robust")]
        for seed in range(samples)
    ]
    cells = [kind]
    for column in zip(*fits, strict=True):
        estimates, errors = np.array([(fit.rho, fit.bse["rho"]) for fit in column]).T
        cells += [
            f"{estimates.mean():.3f} ({estimates.std():.3f})",
            f"{np.mean(np.abs(estimates - RHO) < 1.96 * errors):.0%}",
        ]
    return cells


def standard_errors() -> list[list[str]]:
    warnings.simplefilter("ignore")
    w, rows = sp.grid_weights(SIDE, SIDE, "rook"), []

    def row(label: str, fits: list[sp.Fit], term: str) -> None:
        rows.append(
            [
                label,
                f"{np.std([fit.params[term] for fit in fits]):.4f}",
                f"{np.mean([fit.bse[term] for fit in fits]):.4f}",
            ]
        )

    samples = [simulate(w, 0, RHO, seed=seed) for seed in range(5 * SAMPLES)]
    row("gm_error, lambda", [sp.gm_error(FORMULA, data, w) for data in samples], "lambda")
    # A response far from 0, as most are, ties the intercept to rho.
    panels = [(data := simulate(w, RHO, periods=5, seed=seed)).assign(y=data["y"] + 10) for seed in range(SAMPLES)]
    for vcov in ("profile", "conditional"):
        fits = [sp.sar(FORMULA, data, w, id="unit", time="period", effects="random", vcov=vcov) for data in panels]
        row(f'RE SAR, intercept, vcov="{vcov}"', fits, "Intercept")
    return rows


def main() -> None:
    rows = Parallel(n_jobs=-1)(delayed(under_outliers)(kind) for kind in OUTLIERS)
    print(
        f"The mean (and spread) of rho, and its 95% interval's coverage: {SAMPLES} samples on "
        f"a {SIDE} x {SIDE} grid, rho = {RHO}."
    )
    show(["Outliers", 'rho="ml"', "Coverage", 'rho="robust"', "Coverage"], rows)
    show(["Estimate", "True spread", "Mean standard error"], standard_errors())


if __name__ == "__main__":
    main()
