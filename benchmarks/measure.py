"""Timing, peak memory and simulated inputs."""

import ctypes
import gc
import os
import platform
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import spreplicate as sp
from spreplicate.document.core import Document, Table

# Sets up one run, which is not timed, and returns it
Preparer = Callable[[], Callable[[], Any]]
MOST_RUNS = 15


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    result: Any


def _status(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) / 1024 if found else float("nan")


def _once(prepare: Preparer, clock: Callable[[], float]) -> Measurement:
    run = prepare()
    gc.collect()
    try:
        ctypes.CDLL("libc.so.6").malloc_trim(0)  # Freed memory that stays resident would hide the rise.
        Path("/proc/self/clear_refs").write_text("5")
        before = _status("VmRSS")
    except OSError:
        before = None
    start = clock()
    result = run()
    seconds = clock() - start
    return Measurement(seconds, float("nan") if before is None else _status("VmHWM") - before, result)


def alternately(sides: Sequence[Preparer], budget: float, clock: Callable[[], float]) -> list[Measurement]:
    """For each side: the fastest run, and the largest rise in resident memory (on Linux). Each run is prepared afresh.

    The sides take turns and get equally many, so that a busy spell or a lucky run favours none of them.
    """
    best: dict[int, Measurement] = {}
    spent = 0.0
    for _ in range(MOST_RUNS):
        for side, prepare in enumerate(sides):
            run = _once(prepare, clock)
            earlier = best.get(side, run)
            best[side] = Measurement(
                min(run.seconds, earlier.seconds), max(run.megabytes, earlier.megabytes), run.result
            )
            spent += run.seconds
        if spent >= budget:
            break
    return list(best.values())


def measure(prepare: Preparer, budget: float = 2.0) -> Measurement:
    """One side alone, by the wall clock."""
    return alternately([prepare], budget, time.perf_counter)[0]


def fresh(w: sp.Weights) -> sp.Weights:
    """The same weights, with nothing cached."""
    return w.take(np.arange(w.n))


def simulate(
    w: sp.Weights, rho: float = 0.5, lam: float = 0.0, periods: int = 1, responses: int = 1, seed: int = 1
) -> pd.DataFrame:
    """y (and y2, y3, ...) from the SAC model with slopes of 1; a panel has random unit effects too."""
    generator, matrix = np.random.default_rng(seed), w.sparse

    def spread(values: np.ndarray, strength: float) -> np.ndarray:
        total = values
        for _ in range(int(np.log(1e-10) / np.log(abs(strength))) if strength else 0):
            total = values + strength * (matrix @ total)
        return total

    x1, x2, common = generator.standard_normal((3, w.n, periods))
    columns = {"x1": x1, "x2": x2}
    for response in range(responses):
        effects = generator.standard_normal((w.n, 1)) * (periods > 1)
        noise = generator.standard_normal((w.n, periods)) + common * (responses > 1)
        columns["y" + (str(response + 1) if response else "")] = spread(1 + x1 + x2 + effects + spread(noise, lam), rho)
    labels = {"unit": np.tile(w.index, periods), "period": np.repeat(np.arange(periods), w.n)}
    return pd.DataFrame({**labels, **{name: values.T.ravel() for name, values in columns.items()}})


def show(header: list[str], rows: list[list[str]], align: str = "") -> None:
    print(Document([Table(header, rows, align)]).render("markdown"), flush=True)


def hardware() -> str:
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}"
