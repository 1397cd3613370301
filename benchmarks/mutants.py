"""How many planted one-line faults the tests catch. Cosmic Ray makes them, and a seeded sample is tried.

    python -m benchmarks.mutants [--packages models exploratory] [--count 200] [--seed 1] [--jobs 2]

One run of the packages' tests, without the slow ones, records which of them reach each line. Each mutant then faces
those tests, the quickest of each function first, for a limited time. One that only another test would catch counts as
missed. All of this happens in copies of the project under build/mutants.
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
import sys
import time
import tomllib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate
from pathlib import Path
from queue import SimpleQueue

import pytest
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from coverage import CoverageData

ROOT = Path(__file__).resolve().parent.parent
RECORD = ROOT / "build" / "mutants"
# The project as it was when its tests were recorded
TREE = RECORD / "tree"
_OF_FITS = ("models", "parity", "properties", "diagnostics")
# Each package, and the folders of tests that are meant to catch its faults
PACKAGES = {
    "numerics": (*_OF_FITS, "exploratory", "resampling", "weights"),
    "tables": ("tables", "design", "cli"),
    "design": (*_OF_FITS, "design"),
    "results": (*_OF_FITS, "report"),
    "models": ("models", "parity", "properties"),
    "diagnostics": (*_OF_FITS, "exploratory"),
    "exploratory": ("exploratory", "parity"),
    "audit/programs": ("audit/programs/by_account",),
    "audit/judge": ("audit",),
}
TARGET = 0.9
# A mutant faces this many processor seconds of tests. If they take four times as long it has hung, and is caught.
BUDGET = 15
MOST_BYTES = 8 * 2**30
# Shifts and bitwise operations on floats, or `is` on numbers, only raise an exception, and would flatter the tests.
_CRUDE = re.compile(r"_(LShift|RShift)$|_(Add|Sub|Mul|Div|FloorDiv|Mod|Pow)_Bit|Bit\w+_(?!Bit)|(Eq|Lt|LtE|Gt|GtE)_Is")
_PRELOADED = [
    *("numpy", "pandas", "scipy.stats", "scipy.interpolate", "scipy.sparse.linalg", "formulaic", "joblib", "typer"),
    *("pytest", "hypothesis.strategies", "openpyxl", "cosmic_ray.mutating", "coverage"),
]


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    operator: str
    occurrence: int

    @cached_property
    def code(self) -> str:
        source = (TREE / self.file).read_text(encoding="utf-8")
        return mutate_code(source, plugins.get_operator(self.operator)(), self.occurrence)

    @property
    def text(self) -> str:
        return self.code.split("\n")[self.line - 1].strip()

    @property
    def package(self) -> str:
        return self.file.removeprefix("spreplicate/").rpartition("/")[0]


def _annotations(source: str) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    nodes = (getattr(node, name, None) for node in ast.walk(ast.parse(source)) for name in ("annotation", "returns"))
    return [((node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)) for node in nodes if node]


def _may_change(node) -> bool:
    """No operator changes a name, a string or punctuation, and asking each operator about each of them is slow."""
    if node.type == "operator":
        return node.value not in "()[]{},.:="
    return node.type not in ("name", "string", "newline", "trailer", "arglist", "argument", "simple_stmt", "atom")


def sample(packages: list[str], count: int, seed: int) -> list[Mutant]:
    """Places are drawn first, so that one with many possible faults counts no more than one with few."""
    names = [name for name in plugins.operator_names() if not _CRUDE.search(name)]
    operators = {name: kind() for name in sorted(names) if not (kind := plugins.get_operator(name)).arguments()}
    by_place, texts = defaultdict(list), {}
    for path in sorted(path for name in packages for path in (TREE / "spreplicate" / name).glob("*.py")):
        file, source = path.relative_to(TREE).as_posix(), path.read_text(encoding="utf-8")
        nodes = list(filter(_may_change, ast_nodes(get_ast(source))))
        typed, lines = _annotations(source), source.split("\n")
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


def _pytest(tree: Path, options: list[str], plugin: object) -> int:
    os.chdir(tree)
    # The copy's package must be found before the one in the working directory.
    sys.path.insert(0, str(tree))
    # Shrinking a failing example would only cost time.
    shared = ["-q", "--tb=no", "-rf", "--assert=plain", "--hypothesis-profile=unshrunk", "-p", "no:cacheprovider"]
    return int(pytest.main([*shared, *options], plugins=[plugin]))


def _forked(work: Callable[..., None], *arguments: object, timeout: float | None = None) -> int | None:
    """The exit status of the work, in a process that starts with the libraries loaded but none of the project."""
    process = multiprocessing.get_context("forkserver").Process(target=work, args=arguments)
    process.start()
    process.join(timeout)
    process.kill()
    process.join()
    return process.exitcode


class _Clock:
    """A plugin that notes each test's processor time, which other work on the machine leaves alone."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Iterator[None]:
        start = time.process_time()
        result = yield
        self.seconds[item.nodeid] = time.process_time() - start
        return result


def _record(packages: list[str]) -> None:
    folders = {f"tests/{folder}" for name in packages for folder in PACKAGES[name]}
    options = ["-m", "not slow", "--cov-context=test", "--cov-report="]
    options += [f"--cov=spreplicate/{name}" for name in packages]
    os.environ["COVERAGE_FILE"], clock = str(RECORD / "coverage"), _Clock()
    status = _pytest(TREE, [*options, *sorted(folders)], clock)
    (RECORD / "seconds.json").write_text(json.dumps(clock.seconds))
    sys.exit(status)


def record_coverage(packages: list[str]) -> None:
    shutil.rmtree(RECORD, ignore_errors=True)
    shutil.copytree(ROOT, TREE, ignore=shutil.ignore_patterns(".*", "build"))
    if _forked(_record, packages):
        sys.exit("The tests must pass before any is asked to fail.")


@cache
def _tests_by_line(file: str) -> dict[int, set[str]]:
    data = CoverageData(str(RECORD / "coverage"))
    data.read()
    if str(TREE / file) not in data.measured_files():
        sys.exit(f"The last record does not cover {file}. Leave out --reuse.")
    by_line = data.contexts_by_lineno(str(TREE / file))
    return {line: {context.rpartition("|")[0] for context in contexts} for line, contexts in by_line.items()}


def _reaching(mutant: Mutant) -> set[str]:
    by_line, lines = _tests_by_line(mutant.file), [mutant.line]
    source = (TREE / mutant.file).read_text(encoding="utf-8").split("\n")
    if names := re.findall(r"\b[A-Z][A-Z_]+\b", source[mutant.line - 1].partition("=")[0]):  # A constant's users
        lines += [number for number, line in enumerate(source, 1) if any(name in line for name in names)]
    tests = {test for line in lines for test in by_line.get(line, ())} - {""}
    # What runs on import, such as a default, belongs to no test or to the first. Any user of the file may need it.
    if len(tests) < 2:
        tests = set().union(*by_line.values()) - {""}
    return tests


def tests_for(mutant: Mutant, seconds: dict[str, float]) -> list[str]:
    by_function, costs = defaultdict(list), {}
    for test in sorted(_reaching(mutant) & seconds.keys(), key=lambda test: (seconds[test], test)):
        # Each suite of R's cases counts as a function of its own.
        by_function[re.sub(r"\[(\w+:)?.*", r"\1", test)].append(test)
    for cases in by_function.values():
        for rank, test in enumerate(cases):
            # A function's further cases add less and less, so each counts as dearer than it is.
            costs[test] = (seconds[test] + 0.01) * (1 + rank)
            if Path(mutant.file).stem.partition("_")[0] in test:  # A test that is named after the file comes early.
                costs[test] /= 10
    ranked = sorted(costs, key=lambda test: (costs[test], test))
    spent = accumulate((seconds[test] + 0.01 for test in ranked), initial=0.0)
    return [test for test, before in zip(ranked, spent, strict=False) if before < BUDGET]


class _Only:
    """A plugin that runs the given tests in the given order."""

    def __init__(self, tests: list[str]) -> None:
        self.tests = tests

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        collected = {item.nodeid: item for item in items}
        items[:] = [collected[test] for test in self.tests if test in collected]


def _run_tests(tree: Path, tests: list[str]) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (4 * BUDGET, 4 * BUDGET))  # Processor time, so that load catches nothing.
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    # One mutant's bytecode could pass for the next one's.
    sys.dont_write_bytecode = True
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
    files = sorted({test.partition("::")[0] for test in tests})
    sys.exit(_pytest(tree, ["-x", *files], _Only(tests)))


class Copies:
    """A copy of the recorded project for each job, in which one file at a time is replaced."""

    def __init__(self, jobs: int) -> None:
        self.free: SimpleQueue[Path] = SimpleQueue()
        for job in range(jobs):
            self.free.put(shutil.copytree(TREE, RECORD / f"job{job}", dirs_exist_ok=True))

    def any_fails(self, tests: list[str], file: str, code: str) -> bool:
        if not tests:
            return False
        tree = self.free.get()
        try:
            (tree / file).write_text(code, encoding="utf-8")
            status = _forked(_run_tests, tree, tests, timeout=40 * BUDGET)
        finally:
            shutil.copy2(TREE / file, tree / file)
            self.free.put(tree)
        if status in (pytest.ExitCode.INTERNAL_ERROR, pytest.ExitCode.NO_TESTS_COLLECTED):
            sys.exit(f"pytest could not run the tests of {file}.")
        return status != 0


def try_each(mutants: list[Mutant], jobs: int) -> Iterator[bool]:
    """Whether each is caught."""
    seconds, copies = json.loads((RECORD / "seconds.json").read_text()), Copies(jobs)
    tests, file = {mutant: tests_for(mutant, seconds) for mutant in mutants}, mutants[0].file
    if copies.any_fails(max(tests.values(), key=len), file, (TREE / file).read_text(encoding="utf-8")):
        sys.exit("The tests fail on a copy without any fault.")
    with ThreadPoolExecutor(jobs) as pool:
        yield from pool.map(lambda mutant: copies.any_fails(tests[mutant], mutant.file, mutant.code), mutants)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--packages", nargs="+", choices=PACKAGES, default=list(PACKAGES), metavar="PACKAGE")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--reuse", action="store_true", help="keep the last copy of the project, and its record")
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    multiprocessing.set_forkserver_preload(_PRELOADED)
    if not arguments.reuse:
        record_coverage(arguments.packages)
    mutants = sample(arguments.packages, arguments.count, arguments.seed)
    listed = tomllib.loads((ROOT / "benchmarks/equivalent_mutants.toml").read_text(encoding="utf-8"))
    equivalent = {entry["line"] for entry in listed["mutant"]}
    tried, caught = Counter[str](), Counter[str]()
    for number, (mutant, is_caught) in enumerate(zip(mutants, try_each(mutants, arguments.jobs), strict=True), 1):
        tried[mutant.package] += 1
        caught[mutant.package] += is_caught
        if not is_caught:
            outcome = "missed, and listed as equivalent" if mutant.text in equivalent else "missed"
            print(f"{number} {outcome}: {mutant.file}:{mutant.line} ({mutant.operator}): {mutant.text}", flush=True)
    for package in sorted(tried):
        print(f"{package}: {caught[package]} of {tried[package]}")
    share = caught.total() / tried.total()
    verdict = "met" if share >= TARGET else "MISSED"
    print(f"{caught.total()} of {tried.total()} caught: {share:.1%}. Target: {TARGET:.0%}, {verdict}.")
    sys.exit(share < TARGET)


if __name__ == "__main__":
    main()
