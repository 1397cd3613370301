"""Any estimator on a small simulated sample, with the columns that its options may name."""

import re

import numpy as np

import spreplicate as sp
from benchmarks.measure import simulate
from tests.support import PANEL, SIMULATED, random_weights

W = random_weights(4, 30)
UNBALANCED = {"missing": "unbalanced", "islands": "allow", **PANEL}
HAC = {"vcov": "hac", "hac_coordinates": ["east", "north"]}
RANDOM, SYSTEM = {**PANEL, "effects": "random"}, [SIMULATED, "y2 ~ x1 + x2"]


def line(n):
    return sp.Weights.from_matrix(np.eye(n, k=1) + np.eye(n, k=-1))


def fit_of(estimator, formula=None, w=W, periods=5, change=lambda data: data, **options):
    data = simulate(w, 0.3, 0.2, periods if "time" in options else 1, responses=2)
    place = np.arange(len(data)) % w.n
    points = np.random.default_rng(1).uniform(size=(2, w.n))[:, place]
    data = data.assign(size=1 + place % 4, east=points[0], north=points[1])
    formula = formula or (SYSTEM if estimator == "sur" else SIMULATED)
    return getattr(sp, estimator)(formula, change(data), w.with_style("B") if estimator == "car" else w, **options)


def says(notes, pattern):
    return any(re.search(pattern, note) for note in notes)


def grouped(count):
    return lambda data: data.assign(group=np.arange(len(data)) % count)
