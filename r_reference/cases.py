"""The cases of cases.toml, expanded. This module needs no R."""

import hashlib
import json
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from spreplicate.rcode.calls import r_fit
from spreplicate.rcode.fits import Request, RFit
from spreplicate.rcode.releases import CHANGES, is_at_least
from spreplicate.registry import ESTIMATORS

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"
DECLARED = tomllib.loads((ROOT / "r_reference" / "cases.toml").read_text(encoding="utf-8"))
SUITES: dict[str, dict[str, Any]] = DECLARED["suites"]


@dataclass(frozen=True)
class Case:
    """`spec` is all that R is told: data, weights, m, estimator, options, draws and the code that fits the model."""

    suite: str
    name: str
    spec: dict[str, Any]
    # The options under which our estimator gives R's numbers
    ours: Mapping[str, Any] = field(default_factory=dict)
    # The least version of a package that gives this case's values, and the first that no longer does
    since: Mapping[str, str] = field(default_factory=dict)
    before: Mapping[str, str] = field(default_factory=dict)

    def input_hashes(self) -> dict[str, str]:
        files = [self.spec[part]["file"] for part in ("data", "weights", "m") if part in self.spec]
        return {file: _file_hash(file) for file in (*files, *([self.spec["draws"]] if "draws" in self.spec else []))}

    def unmet_need(self, versions: Mapping[str, str | None]) -> str:
        """Why these packages cannot run the case, or nothing if they can."""
        if absent := [name for name in SUITES[self.suite]["packages"] if versions[name] is None]:
            return f"R lacks {', '.join(absent)}"
        for bounds, is_least in ((self.since, True), (self.before, False)):
            for name, bound in bounds.items():
                if is_at_least(versions[name] or "", bound) != is_least:
                    return f"they are those of {name} {'from' if is_least else 'before'} {bound}"
        return ""


@cache
def _file_hash(file: str) -> str:
    return hashlib.sha256((ROOT / file).read_bytes()).hexdigest()[:16]


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def script_of(suite: str) -> str:
    """The name of the suite's R file, and of the Python file beside it that gives our answers."""
    return str(SUITES[suite].get("script", suite)).removesuffix(".R")


@cache
def cases_of(suite: str) -> list[Case]:
    found = []
    for block in SUITES[suite]["cases"]:
        axes = [block.get(key, [None]) for key in ("data", "weights", "m", "estimator")]
        for choice in product(*axes, block.get("options", [{}])):
            found += _generations(_case(suite, block, *choice))
    return found


def _case(
    suite: str, block: dict[str, Any], data: str, weights: str, m: str, estimator: str, options: dict[str, Any]
) -> Case:
    spec = {"estimator": estimator, "options": options, **{k: block[k] for k in ("draws", "start") if k in block}}
    if data is not None:
        spec["data"] = {"file": f"fixtures/inputs/{data}.csv", "links": f"fixtures/inputs/{data}"}
        spec["data"] |= DECLARED["data"][data]
    for role, kind in (("weights", weights), ("m", m)):
        if kind is not None:
            declared = DECLARED["weights"][kind]
            spec[role] = {"name": kind, "file": spec["data"]["links"] + declared["suffix"], "style": declared["style"]}
    shown = [
        f"{key}={'+'.join(value) if isinstance(value, list) else value}".replace(" ", "")
        for key, value in options.items()
    ]
    name = "/".join(filter(None, [estimator, data, weights, m and f"m={m}", *shown, "started" * ("start" in block)]))
    if SUITES[suite].get("mapped") and estimator in ESTIMATORS:
        mapped = _mapped(SUITES[suite], spec)
        spec["fit"] = {"code": list(mapped.code), "estimates": mapped.estimates, "errors": mapped.errors}
        if script_of(suite) == "mapped":
            spec["fit"] |= {"swapped": mapped.swaps_greek, "rough": bool(mapped.rough_errors)}
        options = {**options, **mapped.options}
    return Case(suite, name, spec, options, block.get("since", {}))


def _mapped(suite: dict[str, Any], spec: dict[str, Any]) -> RFit:
    """The call that the export of a study would write. common.R makes a column of each term that `durbin` lists."""
    estimator, options = spec["estimator"], spec["options"]
    lags_by_default = ESTIMATORS[estimator].durbin_form_of or options.get("model") in ("slx", "sdm")
    request = Request(
        estimator,
        options,
        spec["data"]["formulas"] if ESTIMATORS[estimator].is_system else ("f",),
        durbin=options.get("durbin", bool(lags_by_default)) is True,
        is_panel="time" in spec["data"],
        is_unbalanced=options.get("missing") == "unbalanced",
        has_m="m" in spec,
        is_large=spec["data"].get("is_large", False),
        package=suite["packages"][0],
    )
    return r_fit(request)


def _generations(case: Case) -> Iterator[Case]:
    """A case whose values a release changed stands twice, with our options for either side."""
    address = f"{case.suite}:{case.name}"
    keys = [key for key, patterns in DECLARED["changes"].items() if any(fnmatch(address, own) for own in patterns)]
    if not keys:
        yield case
    for change in (CHANGES[key] for key in keys):
        release = {change.package: change.version}
        yield replace(case, ours={**case.ours, **change.before}, before=release)
        name = f"{case.name}/from={change.package}-{change.version}"
        yield replace(case, name=name, ours={**case.ours, **change.since}, since=release)
