"""Drives R through rpy2 to write fixtures/ or, with --check, to verify it.

python -m r_reference.driver [--check] [SUITE ...]
"""

import argparse
import filecmp
import json
import math
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from r_reference.cases import FIXTURES, ROOT, SUITES, Case, cases_of, digest, load_fixture, script_of

SCRIPTS = ROOT / "r_reference"
# Another BLAS or libm moves R's own optimisers by about this much. Each fixture's digest catches a smaller edit.
DRIFT = 1e-5
INPUT_PACKAGES = ("spdep", "spatialreg", "spData", "sf", "plm")


class Session:
    def __init__(self) -> None:
        if shutil.which("R") is None:
            sys.exit("R is not installed, so the fixtures can be neither written nor checked. Run: make r-setup")
        from rpy2 import robjects

        self.objects = robjects
        self.r = robjects.r
        self.r["setwd"](str(ROOT))
        self.r("Sys.setlocale")("LC_COLLATE", "C")
        if absent := self.absent(INPUT_PACKAGES):
            sys.exit(f"R lacks {', '.join(absent)}. Run: make r-setup")
        self.r('source_beside <- function(name) source(file.path("r_reference", name))')
        self.source("common.R")

    def source(self, name: str) -> None:
        self.r["source_beside"](name)

    def absent(self, packages: Any) -> list[str]:
        load = self.r("function(name) suppressMessages(requireNamespace(name, quietly = TRUE))")
        return [name for name in packages if not load(name)[0]]

    def version(self, package: str) -> str:
        return str(self.r("function(name) packageDescription(name)$Version")(package)[0])

    def to_r(self, value: Any) -> Any:
        if isinstance(value, dict):
            return self.objects.ListVector({key: self.to_r(item) for key, item in value.items()})
        return self.objects.StrVector(value) if isinstance(value, list) else value

    def run(self, case: Case) -> dict[str, Any]:
        self.r("calls <- character()")
        # R's $ matches partial names, so an absent part is passed as NULL rather than left out.
        absent = dict.fromkeys(("data", "weights", "m"), self.objects.NULL)
        result = self.r["run"](self.to_r({**absent, **case.spec}))
        values = {quantity: self._numbers(vector) for quantity, vector in zip(result.names, result, strict=True)}
        return {
            "calls": list(self.r["calls"]),
            "spec": digest(case.spec),
            "inputs": case.input_hashes(),
            "values": values,
        }

    def _numbers(self, vector: Any) -> dict[str, float | None]:
        names = self.r["names"](vector)
        labels = [str(i) for i in range(len(vector))] if names is self.objects.NULL else list(names)
        numbers = self.r["as.numeric"](vector)
        return {label: number if math.isfinite(number) else None for label, number in zip(labels, numbers, strict=True)}

    def suite(self, name: str) -> dict[str, Any]:
        declared = SUITES[name]
        self.source(f"{script_of(name)}.R")
        cases = {}
        for case in cases_of(name):
            try:
                cases[case.name] = self.run(case)
            except Exception as error:
                sys.exit(f"{name}: {case.name}: {error}")
        versions = {package: self.version(package) for package in ("base", *declared["packages"])}
        return {
            "suite": name,
            "oracle": declared["oracle"],
            "versions": versions,
            "digest": digest(cases),
            "cases": cases,
        }


def fixture_text(fixture: dict[str, Any]) -> str:
    """JSON with a line for each case, so that a diff shows which cases moved."""
    head = json.dumps({key: value for key, value in fixture.items() if key != "cases"})[:-1]
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(case)}" for name, case in fixture["cases"].items())
    return f'{head}, "cases": {{\n{lines}\n}}}}\n'


def differences(stored: dict[str, Any], fresh: dict[str, Any]) -> list[str]:
    found = [] if stored["digest"] == digest(stored["cases"]) else ["the file was changed after the driver wrote it"]
    for name in sorted(stored["cases"].keys() | fresh["cases"].keys()):
        old, new = stored["cases"].get(name, {}), fresh["cases"].get(name, {})
        flat = [
            {(q, key): value for q, values in case.get("values", {}).items() for key, value in values.items()}
            for case in (old, new)
        ]
        if flat[0].keys() != flat[1].keys() or any(
            old.get(part) != new.get(part) for part in ("calls", "spec", "inputs")
        ):
            found.append(f"{name}: the case, its inputs or its R call differ")
            continue
        for key, was in flat[0].items():
            now = flat[1][key]
            if was != now and (was is None or now is None or not math.isclose(was, now, rel_tol=DRIFT, abs_tol=1e-9)):
                found.append(f"{name}: {' '.join(key)} was {was} and is now {now}")
    return found


def regenerate(session: Session, suites: list[str], folder: Path) -> list[str]:
    """Write the inputs and the suites into a folder. Returns the suites written."""
    (folder / "inputs").mkdir(parents=True, exist_ok=True)
    session.source("inputs.R")
    session.r["write_inputs"](str(folder / "inputs"), "spreplicate/studies")
    written = []
    for name in suites:
        if absent := session.absent(SUITES[name]["packages"]):
            print(f"{name}: NOT CHECKED and left as it is, because R lacks {', '.join(absent)}", flush=True)
            continue
        fixture = session.suite(name)
        (folder / f"{name}.json").write_text(fixture_text(fixture), encoding="utf-8")
        print(f"{name}: {len(fixture['cases'])} cases", flush=True)
        written.append(name)
    return written


def check(session: Session, suites: list[str]) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        written = regenerate(session, suites, folder)
        inputs = sorted({file.name for place in (folder, FIXTURES) for file in (place / "inputs").iterdir()})
        _, changed, lost = filecmp.cmpfiles(folder / "inputs", FIXTURES / "inputs", inputs, shallow=False)
        found = [f"inputs/{name} differs" for name in (*changed, *lost)]
        for name in suites:
            fresh = (
                json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))
                if name in written
                else load_fixture(name)
            )
            found += [f"{name}: {difference}" for difference in differences(load_fixture(name), fresh)]
    unchecked = [name for name in suites if name not in written]
    print(f"{len(written)} suites checked against R; not checked: {', '.join(unchecked) or 'none'}")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the fixtures from R, or check them against it.")
    parser.add_argument(
        "--check", action="store_true", help="regenerate into a scratch folder, and fail on a difference"
    )
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of: {', '.join(SUITES)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    session, suites = Session(), arguments.suites or list(SUITES)
    if not arguments.check:
        regenerate(session, suites, FIXTURES)
    elif found := check(session, suites):
        sys.exit("\n".join([*found[:50], f"{len(found)} differences from R."]))


if __name__ == "__main__":
    main()
