"""Drives R through rpy2 to write fixtures/ or, with --check, to verify it.

python -m r_reference.driver [--check] [--inputs] [--jobs N] [--cases PATTERN] [SUITE ...]
"""

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from itertools import islice

from joblib import Parallel, delayed, parallel_config

from r_reference.cases import FIXTURES, SUITES, cases_of
from r_reference.session import attempt, own_session
from r_reference.stored import Entry, differences, load_fixture, write_fixture

MOST_LISTED = 50
Results = dict[str, Entry | str]


def run_suites(suites: Sequence[str], pattern: str, jobs: int) -> Iterator[tuple[str, Results]]:
    """For each suite, the entry or the failure of every case that this R can run."""
    packages = {name for suite in suites for name in SUITES[suite]["packages"]}
    versions = {name: own_session().version(name) for name in packages}
    chosen = {suite: [case for case in cases_of(suite) if fnmatch(case.name, pattern)] for suite in suites}
    runnable = {suite: [case for case in own if not case.unmet_need(versions)] for suite, own in chosen.items() if own}
    # joblib takes R's growing heap for a leak, and replaces the worker. Nothing is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped")
    with parallel_config("loky", inner_max_num_threads=1):
        tasks = (delayed(attempt)(case) for cases in runnable.values() for case in cases)
        results = Parallel(jobs, batch_size=1, pre_dispatch="all", return_as="generator")(tasks)
        for suite, cases in runnable.items():
            own = dict(zip((case.name for case in cases), islice(results, len(cases)), strict=True))
            left = Counter(filter(None, (case.unmet_need(versions) for case in chosen[suite])))
            notes = [f"; {count} NOT RUN, since {reason}" for reason, count in left.items()]
            print(f"{suite}: {len(own)} cases{''.join(notes)}", flush=True)
            yield suite, own
        next(results, None)  # This lets joblib finish.


def regenerate(suite: str, fresh: dict[str, Entry]) -> None:
    """A case that did not run keeps its stored values."""
    known = load_fixture(suite) | fresh
    write_fixture(suite, {case.name: known[case.name] for case in cases_of(suite) if case.name in known}, FIXTURES)


def check(suite: str, fresh: dict[str, Entry]) -> list[str]:
    stored, names = load_fixture(suite), [case.name for case in cases_of(suite)]
    found = [f"{suite}:{name}: no such case is declared" for name in stored if name not in names]
    return found + [
        line for name in names for line in differences(f"{suite}:{name}", stored.get(name), fresh.get(name))
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the fixtures from R, or check them against it.")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--check", action="store_true", help="write nothing, and fail on a difference")
    mode.add_argument("--inputs", action="store_true", help="first rebuild the input files, which are otherwise frozen")
    parser.add_argument("--jobs", type=int, default=-1, help="the number of R processes; by default one for each core")
    parser.add_argument("--cases", default="*", metavar="PATTERN", help="only the cases whose names fit, as in sar/*")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of: {', '.join(SUITES)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    if own_session().version("spdep") is None:
        sys.exit("R lacks spdep, which every suite needs. Run: make r-setup")
    if arguments.inputs:
        own_session().source("inputs.R")
        own_session().r["write_inputs"](str(FIXTURES / "inputs"), "spreplicate/studies")
    failures, found, count = [], [], 0
    for suite, results in run_suites(arguments.suites or list(SUITES), arguments.cases, arguments.jobs):
        fresh = {name: result for name, result in results.items() if not isinstance(result, str)}
        failures += [f"{suite}:{name}: FAILED in R: {results[name]}" for name in results if name not in fresh]
        count += len(fresh)
        if arguments.check:
            found += check(suite, fresh)
        else:
            regenerate(suite, fresh)
    tally = f"{count} cases run, {len(failures)} failed" + f", {len(found)} differences." * arguments.check
    print("\n".join([*failures[:MOST_LISTED], *found[:MOST_LISTED], tally]))
    sys.exit(bool(failures or found))


if __name__ == "__main__":
    main()
