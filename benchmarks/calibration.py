"""The size of every default test and the coverage of every default interval, over designs of each kind.

    python -m benchmarks.calibration [SAMPLES [PART OF A GROUP'S NAME ...]]

A cell outside its range must come with a note in the result. The run fails if one does not.
"""

import sys
import warnings
import zlib
from collections import defaultdict
from itertools import pairwise, product

import numpy as np
from joblib import Parallel, delayed

import spreplicate as sp
from benchmarks.calibration_cases import GROUPS, Setting
from benchmarks.measure import show

SAMPLES = 200
SIZES, COVERAGES = (0.025, 0.08), (0.90, 0.98)
# A cell counts as noted if this share of its samples carry a note.
NOTED = 0.9
# Chance alone puts some cells out of range. Those without a note are run on, to these multiples of the samples.
EXTENSIONS = (5, 20)
UNITS, PERIODS, WEIGHTS = (25, 100), (1, 3, 20), ("sparse", "dense")
EFFECTS = ("pooled", "unit", "time", "twoway", "random")


def settings() -> list[Setting]:
    every = product(EFFECTS, PERIODS, UNITS, WEIGHTS)
    return [Setting(*values) for values in every if values[0] == "pooled" or values[1] > 1]


def run(group: str, setting: Setting, first: int, last: int) -> dict[str, list[tuple[bool, bool]]]:
    """For each row of the table: whether each sample rejected or covered, and whether it had a note."""
    warnings.simplefilter("ignore")
    outcomes = defaultdict(list)
    for sample in range(first, last):
        generator = np.random.default_rng([zlib.crc32(f"{group}{setting}".encode()), sample])
        try:
            for row, event, is_noted in GROUPS[group](setting, generator):
                outcomes[row].append((event, is_noted))
        except sp.EstimationError:  # A refusal misleads nobody.
            continue
    return outcomes


def is_in_range(row: str, rate: float) -> bool:
    low, high = COVERAGES if "interval" in row else SIZES
    return low <= rate <= high


def is_silent(row: str, outcomes: list[tuple[bool, bool]]) -> bool:
    rate, noted = np.mean(outcomes, axis=0)
    return not is_in_range(row, rate) and noted < NOTED


def cell(row: str, outcomes: list[tuple[bool, bool]] | None) -> str:
    if not outcomes:
        return ""
    rate, noted = np.mean(outcomes, axis=0)
    return f"{100 * rate:.1f}" + (
        f" SILENT ({noted:.0%} noted)" if is_silent(row, outcomes) else "*" * bool(noted >= NOTED)
    )


def main() -> None:
    samples, wanted = int(sys.argv[1]) if sys.argv[1:] else SAMPLES, sys.argv[2:] or [""]
    jobs = [job for job in product(GROUPS, settings()) if any(part in job[0] for part in wanted)]
    results = dict(zip(jobs, Parallel(n_jobs=-1)(delayed(run)(*job, 0, samples) for job in jobs), strict=True))
    for done, total in pairwise((1, *EXTENSIONS) if samples >= SAMPLES else ()):
        doubtful = [job for job in jobs if any(is_silent(*item) for item in results[job].items())]
        more = Parallel(n_jobs=-1)(delayed(run)(*job, done * samples, total * samples) for job in doubtful)
        for job, extra in zip(doubtful, more, strict=True):
            results[job] = {row: results[job][row] + extra[row] for row in extra}

    table: dict[tuple[str, str], dict[tuple[int, int, str], list[tuple[bool, bool]]]] = defaultdict(dict)
    for (_, setting), rows in results.items():
        for row, outcomes in rows.items():
            table[row, setting.effects][setting.periods, setting.units, setting.weights] = outcomes
    columns = list(product(PERIODS, UNITS, WEIGHTS))
    order = list(dict.fromkeys(row for row, _ in table))
    lines = [
        [*key, *(cell(key[0], table[key].get(column)) for column in columns)]
        for key in sorted(table, key=lambda key: order.index(key[0]))
    ]
    print(f"Percent of {samples} or more samples: rejections of a true null at 5%, or coverage at 95%. * has a note.")
    show(["", "Effects", *(f"{n}x{t} {kind}" for t, n, kind in columns)], lines, "ll" + "r" * len(columns))
    cells = [(row, outcomes) for (row, _), by_column in table.items() for outcomes in by_column.values()]
    outside = sum(not is_in_range(row, np.mean(outcomes, axis=0)[0]) for row, outcomes in cells)
    needless = sum(np.mean(outcomes, axis=0)[1] >= NOTED for _, outcomes in cells) - outside
    silent = sum(is_silent(*item) for item in cells)
    print(f"{len(cells)} cells. {outside} lie outside their range, {silent} of them without a note.")
    print(f"{needless + silent} lie inside it and have a note all the same.")
    sys.exit(bool(silent))


if __name__ == "__main__":
    main()
