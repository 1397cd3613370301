"""Measuring the gaps from R. `python -m tests.parity.gaps` prints the largest for each estimator and quantity."""

import warnings
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pandas as pd

import spreplicate as sp
from r_reference.cases import SUITES, cases_of, script_of
from r_reference.common import Inputs
from r_reference.stored import load_fixture
from r_reference.tolerances import Tolerance, gap_between, is_compared, tolerance
from spreplicate.document.core import Document, Table


class Gap(NamedTuple):
    quantity: str
    key: str
    ours: float
    theirs: float
    size: float
    allowed: Tolerance


def labelled(values):
    """Numbers by name, or by position where they have none, as in a fixture."""
    if isinstance(values, dict):
        return values
    return {
        str(i): value
        for i, value in enumerate(np.ravel(values.to_numpy() if isinstance(values, pd.Series) else values))
    }


def gaps(case, **held):
    reference = load_fixture(case.suite)[case.name]["values"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.SpreplicateWarning)
        answers = import_module(f"r_reference.{script_of(case.suite)}").answer(Inputs(case), **held)
    for quantity, values in reference.items():
        address = f"{case.suite}:{case.name}:{quantity}"
        if not held and not is_compared(f"{address}:"):
            continue
        mine = labelled(answers[quantity])
        assert held or mine.keys() == values.keys(), f"{address}: we give {list(mine)} and R gives {list(values)}"
        for key, theirs in values.items():
            allowed = tolerance(f"{address}:{key}")
            size = gap_between(mine[key], reference, quantity, key, allowed)
            yield Gap(quantity, key, mine[key], theirs, size, allowed)


def main():
    largest, count = {}, 0
    for suite in SUITES:
        for case in cases_of(suite):
            for gap in gaps(case):
                count += 1
                row = (suite, case.spec["estimator"], gap.quantity, gap.allowed.size)
                largest[row] = max(largest.get(row, 0), gap.size)
    rows = [[*row[:3], f"{size:.1e}", f"{row[3]:.0e}"] for row, size in largest.items()]
    oracles = [[suite, str(len(cases_of(suite))), declared["oracle"]] for suite, declared in SUITES.items()]
    tables = [
        Table(["Suite", "Estimator", "Quantity", "Largest gap", "Tolerance"], rows, "lllrr"),
        Table(["Suite", "Cases", "Oracle"], oracles, "lrl"),
    ]
    print(Document([*tables, f"{count:,} numbers compared."]))


if __name__ == "__main__":
    main()
