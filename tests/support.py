"""Paths, strategies and dense definitions that several test files share."""

import csv
import shutil
import struct
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import openpyxl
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


def _needs(program, reason):
    """Mark a test that runs another program. It counts as slow, so that `make test` is the same on every machine."""
    skip = pytest.mark.skipif(shutil.which(program) is None, reason=reason)
    return lambda test: pytest.mark.slow(skip(test))


needs_r = _needs("Rscript", "needs R: make r-setup")
needs_browser = _needs("chromium", "needs chromium: make browser-setup")


def random_weights(seed, n=30, kind="symmetric", style="W"):
    points = np.random.default_rng(seed).uniform(size=(n, 2))
    if kind in ("symmetric", "asymmetric"):
        return sp.knn_weights(points, 3, symmetric=kind == "symmetric", style=style)
    # A short cut-off leaves islands and several components.
    return sp.distance_weights(points, 1.1 / n**0.5, power=kind == "decay", style=style)


def _awkward_links(kind, n, generator):
    points = generator.uniform(size=(n, 2))
    nearest = sp.knn_weights(points, 4, style="B").to_dense()
    distances = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(n, np.inf))
    ring = np.roll(np.eye(n), 1, axis=1)
    if kind in ("triangular", "nearly triangular"):
        links = np.tril(nearest / distances)
        if kind == "nearly triangular":
            links[: n // 3, : n // 3] = (nearest / distances)[: n // 3, : n // 3]
        return links
    if kind == "block":
        group = np.sort(generator.integers(0, n // 12, n))
        return (group[:, None] == group) - np.eye(n)
    if kind == "star":
        links = np.zeros((n, n))
        links[0, 1:] = links[1:, 0] = 1
        return links
    if kind == "triangles":  # Complex eigenvalues lie much nearer 0 than the most negative real one.
        links = np.kron(np.eye(n // 3), np.roll(np.eye(3), 1, axis=1))
        links[0, 3] = links[3, 0] = 0.5
        return np.pad(links, (0, n % 3))
    return {
        "ring": ring,
        "uneven ring": ring * generator.uniform(0.5, 2, n),
        "dense": 1 / distances,
        "dense, one-sided": generator.uniform(size=(n, n)) / distances,
    }[kind]


AWKWARD = (
    *("triangular", "nearly triangular", "ring", "uneven ring", "triangles"),
    *("block", "star", "dense", "dense, one-sided"),
)


def awkward_weights(seed, n, kind, style="W"):
    if kind not in AWKWARD:
        return random_weights(seed, n, kind, style)
    return sp.Weights.from_matrix(_awkward_links(kind, n, np.random.default_rng(seed)), style=style, source=kind)


def any_weights(n=30, styles=STYLES):
    kinds = st.sampled_from(["symmetric", "asymmetric", "islands", "decay"])
    return st.builds(random_weights, seeds, st.just(n), kinds, st.sampled_from(styles))


def draw_from(w, seed, rho=0.4, lam=0.0, periods=1, responses=1):
    """Simulated data, with rho and lambda as shares of the interval's end on their side."""
    from benchmarks.measure import simulate

    data, dense = simulate(w, 0, periods=periods, responses=responses, seed=seed), w.to_dense()
    ends = w.interval if np.isfinite(w.interval[1]) else np.array([-1, 1]) / dense.sum(axis=1).mean()
    lag, error = (np.eye(w.n) - abs(share) * ends[int(share > 0)] * dense for share in (rho, lam))
    mean = (1 + data["x1"] + data["x2"]).to_numpy().reshape(periods, -1).T
    for name in (name for name in data if name.startswith("y")):
        noise = data[name].to_numpy().reshape(periods, -1).T - mean
        data[name] = np.linalg.solve(lag, mean + np.linalg.solve(error, noise)).T.ravel()
    return data


@contextmanager
def dense_limit(limit):
    """Send weights of more than this many units down the sparse path, however full."""
    with mock.patch.multiple("spreplicate.numerics.method", DENSE_LIMIT=limit, FILLED_SHARE=1, FILL_LIMIT=0):
        yield


def save(file, rows):
    """Rows as a CSV file or a workbook, by the ending."""
    if file.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(file)
    else:
        with file.open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream).writerows(rows)
    return file


def dbase(fields, records):
    """A dBASE file whose fields, given as names with their types, are 12 bytes wide."""
    head = struct.pack("<4BIHH20x", 3, 99, 1, 1, len(records), 33 + 32 * len(fields), 1 + 12 * len(fields))
    described = (struct.pack("<11sc4xBB14x", name.encode(), kind.encode(), 12, 0) for name, kind in fields.items())
    return head + b"".join(described) + b"\r" + b"".join(b" " + record for record in records)


def close(ours, expected, tolerance=1e-7):
    np.testing.assert_allclose(
        np.asarray(ours, dtype=float), np.asarray(expected, dtype=float), rtol=tolerance, atol=tolerance / 10
    )
