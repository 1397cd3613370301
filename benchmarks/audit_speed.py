"""How long an audit takes when nothing explains the table, so that every variant and every slip is tried."""

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import spreplicate as sp
from benchmarks.measure import fresh, hardware, measure, show, simulate
from benchmarks.slips import printed_rows
from spreplicate.audit import audit

FORMULA = "y ~ x1 + x2"


def fruitless_study(folder: Path, w: sp.Weights, periods: int) -> Callable[[], object]:
    """Writes a study whose table is of another sample, and returns one plain fit of its model."""
    options = {"time": "period", "effects": "unit"} if periods > 1 else {}
    data, other = (simulate(w, rho, periods=periods, seed=seed) for rho, seed in ((0.5, 1), (0.3, 2)))
    other["x1"] *= 1.3
    rows = printed_rows(sp.sar(FORMULA, other, w, id="unit", **options), "", np.random.default_rng(0))
    claims = pd.DataFrame([("m", *row) for row in rows], columns=["model", "quantity", "term", "printed"])
    claims.to_csv(folder / "claims.csv", index=False)
    data.to_csv(folder / "data.csv", index=False)
    w.with_style("raw").write(folder / (weights := "w.csv" if periods > 1 else "w.gal"))
    settings = {"estimator": "sar", "formula": FORMULA, "data": "data.csv", "weights": weights, "id": "unit"} | options
    lines = ["schema = 1", 'claims = "claims.csv"', "[models.m]", *(f'{k} = "{v}"' for k, v in settings.items())]
    (folder / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    return lambda: sp.sar(FORMULA, data, fresh(w), id="unit", **options).bse


def points(count: int) -> np.ndarray:
    return np.random.default_rng(count).uniform(size=(count, 2))


def inverse_distances(count: int) -> sp.Weights:
    distances = np.linalg.norm(points(count)[:, None] - points(count), axis=2)
    return sp.Weights.from_matrix(1 / np.where(distances > 0, distances, np.inf))


def on_one_core_and_on_two(study: str, *, is_fruitless: bool = False) -> tuple[float, float]:
    runs = [measure(lambda jobs=jobs: partial(audit, study, n_jobs=jobs), budget=4) for jobs in (1, 2)]
    assert runs[0].result.studies[0].counts == runs[1].result.studies[0].counts
    assert not (is_fruitless and runs[0].result.studies[0].counts["explained"])
    return runs[0].seconds, runs[1].seconds


def timed(w: sp.Weights, periods: int = 1) -> tuple[tuple[float, float], float]:
    """The seconds of the audit, and of one fit."""
    with tempfile.TemporaryDirectory() as folder:
        fit = fruitless_study(Path(folder), w, periods)
        return on_one_core_and_on_two(folder, is_fruitless=True), measure(lambda: fit, budget=1).seconds


def row(name: str, seconds: tuple[float, float], as_long_as: str = "", target: str = "") -> list[str]:
    return [name, f"{seconds[0]:.1f} s", f"{seconds[1]:.1f} s", f"{seconds[0] / seconds[1]:.2f}", as_long_as, target]


def main() -> None:
    warnings.simplefilter("ignore")
    print(hardware())
    dense = inverse_distances(514)
    eigen = measure(lambda: partial(np.linalg.eig, dense.to_dense()), budget=1).seconds
    small, panel = timed(sp.knn_weights(points(50), 4, symmetric=True))[0], timed(dense, 9)[0]
    large, fit = timed(sp.knn_weights(points(50_000), 4, symmetric=True))
    rows = [
        row("50 units", small, target="3 s"),
        row("514 x 9, dense weights", panel, f"{panel[1] / eigen:.0f} eigendecompositions (numpy.linalg.eig)", "200"),
        row("50,000 units", large, f"{large[1] / fit:.0f} fits", "100"),
        *(row(name, on_one_core_and_on_two(name)) for name in ("yasin2020", "muhtasib2015")),
    ]
    show(["Audit", "One core", "Two cores", "Ratio", "On two, as long as", "Target"], rows)


if __name__ == "__main__":
    main()
