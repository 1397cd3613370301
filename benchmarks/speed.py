"""Whole fits, standard errors included, beside each peer in the same run, on the same BLAS and threads.

python -m benchmarks.speed [PART OF A ROW'S NAME ...]
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

import spreplicate as sp
from benchmarks.blas import UnequalBlasError, check_alike
from benchmarks.measure import Measurement, Preparer, alternately, fresh, hardware, measure, show, simulate
from benchmarks.peers import R
from benchmarks.speed_cases import FORMULA, ROWS, Row, inverse_distances, with_summary

HEADER = ["Case", "Ours, s", "MB", "Peer", "Peer, s", "MB", "Gap", "Ratio", "Target"]


@dataclass(frozen=True)
class Timer:
    threads: int
    budget: float

    def __call__(self, *sides: Preparer) -> list[Measurement]:
        # Processor time leaves out the waits on a busy machine, but would add up the time of several threads.
        clock = time.process_time if self.threads == 1 else time.perf_counter
        return alternately(sides, self.budget, clock)


def on_fresh(fit: Callable[[sp.Weights], Any], w: sp.Weights) -> Preparer:
    return lambda: partial(fit, fresh(w))


def as_it_is(run: Callable[..., Any], *arguments: Any) -> Preparer:
    return lambda: partial(run, *arguments)


def target(text: str, is_met: bool) -> str:
    return text if is_met else f"{text}, missed"


def compare(row: Row, r: R, timer: Timer) -> list[str]:
    pair = row.prepare(r)
    if pair.theirs is None:
        return [row.case, "", "", f"{row.peer}: not installed", *[""] * 5]
    pair.ours(fresh(pair.w))  # Modules load on first use, as the peer's package has by now.
    with threadpool_limits(timer.threads):  # A package may have brought a pool of its own.
        ours, theirs = timer(on_fresh(pair.ours, pair.w), as_it_is(pair.theirs))
        check_alike(r.libraries())
    gap = np.abs(pair.compared(ours.result) - theirs.result).max()
    if not gap < row.agreement:
        sys.exit(f"{row.case}: our answer differs from that of {row.peer} by {gap:.2g}.")
    ratio = theirs.seconds / ours.seconds
    of_ours, of_theirs = ([f"{side.seconds:.3g}", f"{side.megabytes:.0f}"] for side in (ours, theirs))
    verdict = target(f"{row.target:g}", ratio >= row.target)
    return [row.case, *of_ours, row.peer, *of_theirs, f"{gap:.0e}", f"{ratio:.1f}", verdict]


def dense_floor(timer: Timer) -> list[str]:
    w = inverse_distances(2000)
    data, matrix = simulate(w), w.to_dense()
    ours, roots, inverse = timer(
        on_fresh(partial(with_summary, data), w),
        as_it_is(np.linalg.eigvalsh, matrix + matrix.T),
        as_it_is(np.linalg.inv, np.eye(w.n) - matrix / 2),
    )
    ratio = ours.seconds / (roots.seconds + inverse.seconds)
    return [f"{ratio:.2f} times eigvalsh plus one inverse", target("At most 3", ratio <= 3)]


def million(timer: Timer) -> list[str]:
    w = sp.grid_weights(1000, 1000)
    data, matrix = simulate(w), (sparse.eye_array(w.n) - 0.5 * w.sparse).tocsc()
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    ours, one = timer(
        on_fresh(lambda w: sp.sar(FORMULA, data, w).impacts(), w), as_it_is(lambda: splu(matrix, **options).nnz)
    )
    ratio, gigabytes = ours.seconds / one.seconds, ours.megabytes / 1024
    return [
        f"{ours.seconds:.0f} s and {gigabytes:.1f} GB: {ratio:.1f} of SuperLU's factorisations of I - ρW",
        f"{target('At most 8', ratio <= 8)}; {target('under 8 GB', gigabytes < 8)}",
    ]


def reading(timer: Timer) -> list[str]:
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(200_000, 9))).add_prefix("x").rename_axis("id")
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder) / "table.csv")
        ours, theirs = timer(as_it_is(sp.read_table, file), as_it_is(pd.read_csv, file))
    ratio = ours.seconds / theirs.seconds
    return [f"{ratio:.2f} times pandas.read_csv", target("At most 3", ratio <= 3)]


def starting(_: Timer) -> list[str]:
    """By the wall clock, since the work is another process's."""
    command = [sys.executable, "-m", "spreplicate", "--help"]
    seconds = measure(lambda: partial(subprocess.run, command, check=True, capture_output=True)).seconds
    return [f"{seconds:.2f} s", target("0.3 s", seconds <= 0.3)]


# The rows whose yardstick is no other program's fit
OTHER_ROWS = {
    "SAR with summary and impacts, dense 2,000": dense_floor,
    "SAR with impacts, 1,000 x 1,000 queen grid": million,
    "A clean CSV of 200,000 x 10": reading,
    "spreplicate --help": starting,
}
NAMES = [*(row.name for row in ROWS), *OTHER_ROWS]


def chosen_names(parts: Sequence[str]) -> list[str]:
    """The rows whose names hold any of the parts, in any case. Without a part, all of them."""
    for part in parts:
        if not any(part.casefold() in name.casefold() for name in NAMES):
            raise ValueError(f'No row has "{part}" in its name. --list shows the names.')
    return [name for name in NAMES if not parts or any(part.casefold() in name.casefold() for part in parts)]


def run(names: Sequence[str], timer: Timer) -> None:
    r = R()
    threadpool_limits(timer.threads)
    check_alike(libraries := r.libraries())
    print(hardware(), r.r("R.version.string")[0], *libraries, sep="\n", end="\n\n", flush=True)
    rows = []
    for row in (row for row in ROWS if row.name in names):
        rows.append(compare(row, r, timer))
        print(*rows[-1], sep="  ", file=sys.stderr, flush=True)  # Some peers take a minute.
    if rows:
        show(HEADER, rows, "lrrlrrrrr")
    if others := [[name, *work(timer)] for name, work in OTHER_ROWS.items() if name in names]:
        show(["Case", "Measured", "Target"], others, "lll")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="run the rows whose names hold any of these")
    parser.add_argument("--list", action="store_true", help="print the rows' names, and stop")
    parser.add_argument("--threads", type=int, default=1, help="for every BLAS; above 1, the wall clock is used")
    parser.add_argument("--seconds", type=float, default=10, help="repeat a row until it has taken this long")
    options = parser.parse_args()
    if options.threads < 1 or not options.seconds > 0:
        parser.error("--threads and --seconds must be positive.")
    try:
        names = chosen_names(options.parts)
    except ValueError as error:
        parser.error(str(error))
    if options.list:
        print(*names, sep="\n")
        return
    warnings.simplefilter("ignore")
    try:
        run(names, Timer(options.threads, options.seconds))
    except UnequalBlasError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
