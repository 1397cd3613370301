"""An embedded R that runs cases."""

import math
import shutil
import sys
from functools import cache
from typing import Any

from r_reference.cases import ROOT, SUITES, Case, digest, script_of
from r_reference.stored import Entry, sealed


class Session:
    def __init__(self) -> None:
        if shutil.which("R") is None:
            sys.exit("R is not installed, so the fixtures can be neither written nor checked. Run: make r-setup")
        from rpy2.rinterface_lib import callbacks

        # Packages greet and warn as they load and run. An error still arrives, as an exception.
        callbacks.consolewrite_print = callbacks.consolewrite_warnerror = lambda text: None
        from rpy2 import robjects

        self.objects = robjects
        self.r = robjects.r
        self.r["setwd"](str(ROOT))
        self.r(
            'source_beside <- function(name, into = parent.frame()) sys.source(file.path("r_reference", name), into)'
        )
        self._suites: dict[str, Any] = {}

    def source(self, name: str) -> None:
        self.r["source_beside"](name, self.objects.globalenv)

    def version(self, package: str) -> str | None:
        """None if the package is absent, or cannot be loaded."""
        found = self.r("function(name) if (requireNamespace(name, quietly = TRUE)) packageDescription(name)$Version")
        return None if (version := found(package)) is self.objects.NULL else str(version[0])

    def to_r(self, value: Any) -> Any:
        if isinstance(value, dict):
            return self.objects.ListVector({key: self.to_r(item) for key, item in value.items()})
        return self.r["c"](*value) if isinstance(value, list) else value

    def _script(self, suite: str) -> Any:
        """Each suite's functions live apart from those of the others."""
        if not self._suites:
            self.source("common.R")
        if suite not in self._suites:
            self._suites[suite] = self.r("new.env()")
            self.r["source_beside"](f"{script_of(suite)}.R", self._suites[suite])
        return self._suites[suite]

    def run(self, case: Case) -> Entry:
        declared, script = SUITES[case.suite], self._script(case.suite)
        start = self.to_r(case.spec.get("start", []))
        self.r["begin_case"](self.to_r(declared["packages"]), declared.get("sharpened", True), start)
        # R's $ matches partial names, so an absent part is passed as NULL rather than left out.
        absent = dict.fromkeys(("data", "weights", "m"), self.objects.NULL)
        result = script["run"](self.to_r({**absent, **case.spec}))
        versions = [f"{name} {self.version(name)}" for name in ("base", *declared["packages"])]
        entry = {
            "calls": list(self.r["calls"]),
            "versions": ", ".join(versions).replace("base", "R", 1),
            "spec": digest(case.spec),
            "inputs": case.input_hashes(),
            "values": {quantity: self._numbers(vector) for quantity, vector in zip(result.names, result, strict=True)},
        }
        return sealed(entry)

    def _numbers(self, vector: Any) -> dict[str, float | None]:
        names = self.r["names"](vector)
        labels = [str(i) for i in range(len(vector))] if names is self.objects.NULL else list(names)
        numbers = self.r["as.numeric"](vector)
        return {label: number if math.isfinite(number) else None for label, number in zip(labels, numbers, strict=True)}


@cache
def own_session() -> Session:
    """A process can embed R only once."""
    return Session()


def attempt(case: Case) -> Entry | str:
    """The case's entry, or what R said when it failed."""
    session = own_session()
    from rpy2.rinterface_lib.embedded import RRuntimeError

    try:
        return session.run(case)
    except RRuntimeError as error:
        return " ".join(str(error).split())
