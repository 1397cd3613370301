"""Paths, strategies and dense definitions that several test files share."""

from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import strategies as st

import spreplicate as sp

ROOT = Path(__file__).resolve().parent.parent
STUDIES, INPUTS = ROOT / "spreplicate/studies", ROOT / "fixtures/inputs"
CRIME, SMOKING, SIMULATED = "CRIME ~ INC + HOVAL", "log_c ~ log_p + log_pn + log_y", "y ~ x1 + x2"
STATES, PANEL = {"id": "state", "time": "year"}, {"id": "unit", "time": "period"}
STYLES = ("W", "B", "C", "U", "S", "minmax", "raw")

seeds = st.integers(0, 10**6)
quietly = pytest.mark.filterwarnings("ignore::spreplicate.SpreplicateWarning")


def random_weights(seed, n=30, kind="symmetric", style="W"):
    points = np.random.default_rng(seed).uniform(size=(n, 2))
    if kind in ("symmetric", "asymmetric"):
        return sp.knn_weights(points, 3, symmetric=kind == "symmetric", style=style)
    # A short cut-off leaves islands and several components.
    return sp.distance_weights(points, 1.1 / n**0.5, power=kind == "decay", style=style)


def any_weights(n=30, styles=STYLES):
    kinds = st.sampled_from(["symmetric", "asymmetric", "islands", "decay"])
    return st.builds(random_weights, seeds, st.just(n), kinds, st.sampled_from(styles))


def draw_from(w, seed, rho=0.4, lam=0.0, periods=1, responses=1):
    """Simulated data, with rho and lambda as shares of the interval's end on their side."""
    from benchmarks.measure import simulate

    data, dense = simulate(w, 0, periods=periods, responses=responses, seed=seed), w.to_dense()
    lag, error = (np.eye(w.n) - abs(share) * w.interval[share > 0] * dense for share in (rho, lam))
    mean = (1 + data["x1"] + data["x2"]).to_numpy().reshape(periods, -1).T
    for name in (name for name in data if name.startswith("y")):
        noise = data[name].to_numpy().reshape(periods, -1).T - mean
        data[name] = np.linalg.solve(lag, mean + np.linalg.solve(error, noise)).T.ravel()
    return data


@contextmanager
def dense_limit(limit):
    """Send weights of more than this many units down the sparse path."""
    with (
        mock.patch("spreplicate.weights.core.DENSE_LIMIT", limit),
        mock.patch("spreplicate.numerics.jacobian.DENSE_LIMIT", limit),
    ):
        yield


def close(ours, expected, tolerance=1e-7):
    np.testing.assert_allclose(
        np.asarray(ours, dtype=float), np.asarray(expected, dtype=float), rtol=tolerance, atol=tolerance / 10
    )
