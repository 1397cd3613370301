"""How many planted one-line faults the tests catch. Cosmic Ray makes them, and a seeded sample is tried.

    python -m benchmarks.mutants [--count 200] [--seed 1] [--jobs 2]

One run of the tests records which of them reach each line. Each mutant then faces those tests, the quickest of each
function first, for a limited time. One that only a slower test would catch counts as missed.
"""

import argparse
import ast
import json
import multiprocessing
import os
import random
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import accumulate, chain
from pathlib import Path

import pytest
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from coverage import CoverageData

ROOT = Path(__file__).resolve().parent.parent
RECORD = ROOT / "build" / "mutants"
PACKAGES = ("numerics", "tables", "design", "results", "diagnostics", "audit/judge")
TARGET = 0.9
# The seconds of tests that a mutant faces. One that makes them take four times as long has hung, and is caught.
BUDGET = 15
MOST_BYTES = 8 * 2**30
# Shifts and bitwise operations on floats, or `is` on numbers, only raise an exception, and would flatter the tests.
_CRUDE = re.compile(r"_(LShift|RShift)$|_(Add|Sub|Mul|Div|FloorDiv|Mod|Pow)_Bit|Bit\w+_(?!Bit)|(Eq|Lt|LtE|Gt|GtE)_Is")
_PRELOADED = ["numpy", "pandas", "scipy.stats", "scipy.interpolate", "scipy.sparse.linalg", "formulaic", "pytest"]


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    operator: str
    occurrence: int

    def code(self) -> str:
        source = (ROOT / self.file).read_text(encoding="utf-8")
        return mutate_code(source, plugins.get_operator(self.operator)(), self.occurrence)

    def text(self) -> str:
        return self.code().split("\n")[self.line - 1].strip()


def _annotations(source: str) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    nodes = (getattr(node, name, None) for node in ast.walk(ast.parse(source)) for name in ("annotation", "returns"))
    return [((node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)) for node in nodes if node]


def sample(count: int, seed: int) -> list[Mutant]:
    """Places are drawn first, so that one with many possible faults counts no more than one with few."""
    names = [name for name in plugins.operator_names() if not _CRUDE.search(name)]
    operators = {name: kind() for name in sorted(names) if not (kind := plugins.get_operator(name)).arguments()}
    by_place, texts = defaultdict(list), {}
    for path in sorted(chain.from_iterable((ROOT / "spreplicate" / name).glob("*.py") for name in PACKAGES)):
        file, source = path.relative_to(ROOT).as_posix(), path.read_text(encoding="utf-8")
        nodes, typed, lines = list(ast_nodes(get_ast(source))), _annotations(source), source.split("\n")
        for name, operator in operators.items():
            starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
            for occurrence, start in enumerate(starts):
                if not any(first <= start < last for first, last in typed):
                    by_place[file, start].append(Mutant(file, start[0], name, occurrence))
                    texts[file, start] = f"{start[1]} {lines[start[0] - 1]}"
    # Each place has a stream of its own, so that a change elsewhere in the code leaves it in the sample or out.
    streams = {place: random.Random(f"{seed} {place[0]} {texts[place]}") for place in by_place}
    drawn = sorted(by_place, key=lambda place: streams[place].random())[:count]
    return [streams[place].choice(by_place[place]) for place in drawn]


def record_coverage(jobs: int) -> None:
    RECORD.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "pytest", "-q", f"-n{jobs}", "--cov=spreplicate", "--cov-context=test"]
    command += ["--cov-report=", "--durations=0", "--durations-min=0"]
    settings = os.environ | {"COVERAGE_FILE": str(RECORD / "coverage")}
    done = subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, text=True)
    seconds: dict[str, float] = defaultdict(float)
    for duration, test in re.findall(r"(?m)^([\d.]+)s \w+ +(tests/.*)$", done.stdout):
        seconds[test] += float(duration)
    (RECORD / "seconds.json").write_text(json.dumps(seconds))
    if done.returncode:
        sys.exit(f"The tests must pass before any is asked to fail.\n{done.stdout.rpartition('short test summary')[2]}")


def tests_for(mutant: Mutant, seconds: dict[str, float]) -> list[str]:
    data = CoverageData(str(RECORD / "coverage"))
    data.read()
    by_line, lines = data.contexts_by_lineno(str(ROOT / mutant.file)), [mutant.line]
    source = (ROOT / mutant.file).read_text(encoding="utf-8").split("\n")
    if names := re.findall(r"\b[A-Z][A-Z_]+\b", source[mutant.line - 1].partition("=")[0]):  # A constant's users
        lines += [number for number, line in enumerate(source, 1) if any(name in line for name in names)]

    def reaching(numbers: list[int]) -> set[str]:
        return {context.rpartition("|")[0] for number in numbers for context in by_line.get(number, ())} & set(seconds)

    # What runs on import, such as a default, belongs to no test.
    tests = reaching(lines) if len(reaching(lines)) > 1 else reaching(list(by_line))
    by_function = defaultdict(list)
    for test in sorted(tests, key=lambda test: (seconds[test], test)):
        # Each suite of R's cases counts as a function of its own.
        by_function[re.sub(r"\[(\w+:)?.*", r"\1", test)].append(test)
    # A function's further cases add less and less, so each counts as dearer than it is.
    ranked = sorted(
        ((seconds[test] + 0.01) * (1 + rank), test) for own in by_function.values() for rank, test in enumerate(own)
    )
    spent = accumulate((seconds[test] + 0.01 for _, test in ranked), initial=0.0)
    return [test for (_, test), before in zip(ranked, spent, strict=False) if before < BUDGET]


class _Only:
    """A plugin that runs the given tests in the given order."""

    def __init__(self, tests: list[str]) -> None:
        self.tests = tests

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        collected = {item.nodeid: item for item in items}
        items[:] = [collected[test] for test in self.tests if test in collected]


def _run_tests(copy: str, tests: list[str]) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (4 * BUDGET, 4 * BUDGET))  # Processor time, so that load catches nothing.
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    os.chdir(copy)
    sys.path.insert(0, copy)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
    files = sorted({test.partition("::")[0] for test in tests})
    # Shrinking a failing example would only cost time.
    options = ["-x", "-q", "--tb=no", "--assert=plain", "--hypothesis-profile=unshrunk", "-p", "no:cacheprovider"]
    sys.exit(int(pytest.main([*options, *files], plugins=[_Only(tests)])))


def is_caught(mutant: Mutant, code: str, tests: list[str]) -> bool:
    if not tests:
        return False
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build"), dirs_exist_ok=True)
        (Path(copy) / mutant.file).write_text(code, encoding="utf-8")
        process = multiprocessing.get_context("forkserver").Process(target=_run_tests, args=(copy, tests))
        process.start()
        process.join(40 * BUDGET)
        process.kill()
        process.join()
    if process.exitcode in (pytest.ExitCode.INTERNAL_ERROR, pytest.ExitCode.NO_TESTS_COLLECTED):
        sys.exit(f"pytest could not run the tests of {mutant}.")
    return process.exitcode != 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--reuse", action="store_true", help="keep the last record of which tests reach which line")
    parser.add_argument("--again", nargs="+", metavar="TESTS", help="try the last run's misses on these files of tests")
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    multiprocessing.set_forkserver_preload(_PRELOADED)
    if not arguments.reuse and not arguments.again:
        record_coverage(arguments.jobs)
    mutants, tally = sample(arguments.count, arguments.seed), Counter[str]()
    listed = tomllib.loads((ROOT / "benchmarks/equivalent_mutants.toml").read_text(encoding="utf-8"))
    equivalent = {entry["line"] for entry in listed.get("mutant", [])}
    tally["equivalent"] = sum(mutant.text() in equivalent for mutant in mutants)
    mutants = [mutant for mutant in mutants if mutant.text() not in equivalent]
    if arguments.again:
        # Only a mutant that the last run caught is spared. One on a line that has changed since is tried.
        caught_before = json.loads((RECORD / "caught.json").read_text())
        mutants = [mutant for mutant in mutants if [mutant.file, mutant.text()] not in caught_before]
        tally["caught"] = arguments.count - tally["equivalent"] - len(mutants)
        listing = [sys.executable, "-m", "pytest", "--collect-only", "-q", *arguments.again]
        named = subprocess.run(listing, cwd=ROOT, capture_output=True, text=True, check=True).stdout
        tests = [re.findall(r"(?m)^tests/.*::.*$", named)] * len(mutants)
    else:
        caught_before, seconds = [], json.loads((RECORD / "seconds.json").read_text())
        tests = [tests_for(mutant, seconds) for mutant in mutants]
    codes = [mutant.code() for mutant in mutants]
    if is_caught(mutants[0], (ROOT / mutants[0].file).read_text(encoding="utf-8"), max(tests, key=len)):
        sys.exit("The tests fail on a copy without any fault.")

    with ThreadPoolExecutor(arguments.jobs) as pool:
        for mutant, caught in zip(mutants, pool.map(is_caught, mutants, codes, tests), strict=True):
            outcome = "caught" if caught else "missed"
            tally[outcome] += 1
            if caught:
                caught_before.append([mutant.file, mutant.text()])
                (RECORD / "caught.json").write_text(json.dumps(caught_before))
            else:
                print(f"{outcome}: {mutant.file}:{mutant.line} ({mutant.operator}): {mutant.text()}", flush=True)
    share = tally["caught"] / (tally["caught"] + tally["missed"])
    counts = ", ".join(f"{count} {outcome}" for outcome, count in tally.items())
    print(f"{counts}: {share:.1%} caught, equivalents aside. Target: {TARGET:.0%}{' MISSED' * (share < TARGET)}.")
    sys.exit(share < TARGET)


if __name__ == "__main__":
    main()
