"""The speed benchmark refuses to compare two programs on unequal libraries. Nothing is timed here."""

from dataclasses import replace
from itertools import accumulate

import pytest

from benchmarks.blas import Blas, UnequalBlasError, check_alike, identify
from benchmarks.measure import MOST_RUNS, alternately
from benchmarks.speed import NAMES, chosen_names


def entry(file, version, kernel):
    about = {"filepath": file, "version": version, "architecture": kernel}
    return {"user_api": "blas", "internal_api": "openblas", "num_threads": 1, **about}


LOADED = [
    {"user_api": "openmp", "internal_api": "openmp", "filepath": "/lib/libgomp.so", "version": None, "num_threads": 2},
    entry("/venv/numpy.libs/libopenblas.so", "0.3.31", "SkylakeX"),
    entry("/lib/openblas/libopenblas.so", "0.3.21", "Cooperlake"),
]
NUMPY = identify("NumPy", "/venv/numpy.libs/libopenblas.so", LOADED)
R = identify("R's BLAS", "/lib/openblas/libblas.so.3", LOADED)


def test_two_releases_with_the_same_instructions_are_alike_and_both_are_described():
    check_alike([NUMPY, R])
    assert str(NUMPY).startswith("NumPy: openblas 0.3.31, kernel SkylakeX, 1 thread (")
    assert str(R) == "R's BLAS: openblas 0.3.21, kernel Cooperlake, 1 thread (/lib/openblas/libblas.so.3)"


@pytest.mark.parametrize("file", ["/lib/blas/libblas.so.3", "/lib/liblapack.so.3"])
def test_the_reference_library_is_refused_although_openblas_is_loaded_too(file):
    with pytest.raises(UnequalBlasError, match="apt-get install libopenblas0-pthread") as refusal:
        check_alike([NUMPY, R, identify("R", file, LOADED)])
    assert str(NUMPY) in str(refusal.value) and f"reference library or an unknown one ({file})" in str(refusal.value)


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ({"library": "mkl"}, "Give R's BLAS openblas too"),
        ({"kernel": "Prescott"}, "OPENBLAS_CORETYPE=SkylakeX"),
        ({"kernel": "Zen"}, "OPENBLAS_CORETYPE=SkylakeX"),
        ({"threads": 2}, "--threads 1"),
    ],
)
def test_any_other_difference_is_refused_with_its_remedy_whichever_side_it_favours(change, remedy):
    with pytest.raises(UnequalBlasError, match=remedy):
        check_alike([NUMPY, replace(R, **change)])
    with pytest.raises(UnequalBlasError):
        check_alike([replace(NUMPY, **change), R])


def test_two_unknown_libraries_are_not_taken_to_be_alike():
    with pytest.raises(UnequalBlasError, match="Install NumPy with OpenBLAS"):
        check_alike([Blas("NumPy", "/one/libblas.so"), Blas("R", "/other/libblas.so")])


def test_the_sides_take_equally_many_turns_until_the_budget_is_spent():
    order = []
    sides = [lambda name=name: lambda: order.append(name) or name for name in ("ours", "theirs")]
    # The clock is read at the start and the end of each run.
    readings = accumulate([0, 2, 0, 30, 0, 1, 0, 40])
    ours, theirs = alternately(sides, budget=50, clock=lambda: next(readings))
    assert order == ["ours", "theirs"] * 2 and MOST_RUNS > 2
    assert (ours.seconds, ours.result, theirs.seconds, theirs.result) == (1, "ours", 30, "theirs")


def test_rows_are_chosen_by_any_part_of_their_names():
    assert chosen_names([]) == NAMES
    assert chosen_names(["regions: SPREG", "csv"]) == ["GS2SLS, 100,000 regions: spreg", "A clean CSV of 200,000 x 10"]
    with pytest.raises(ValueError, match='No row has "nowhere"'):
        chosen_names(["Produc", "nowhere"])
