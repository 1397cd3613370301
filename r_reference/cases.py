"""The cases of cases.toml, expanded. This module needs no R."""

import hashlib
import json
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"
DECLARED = tomllib.loads((ROOT / "r_reference" / "cases.toml").read_text(encoding="utf-8"))
SUITES: dict[str, dict[str, Any]] = DECLARED["suites"]


@dataclass(frozen=True)
class Case:
    """`spec` holds data, weights, m, estimator, options and draws. Its paths are relative to the project's root."""

    suite: str
    name: str
    spec: dict[str, Any]

    def input_hashes(self) -> dict[str, str]:
        files = [self.spec[part]["file"] for part in ("data", "weights", "m") if part in self.spec]
        return {file: _file_hash(file) for file in (*files, *([self.spec["draws"]] if "draws" in self.spec else []))}


@cache
def _file_hash(file: str) -> str:
    return hashlib.sha256((ROOT / file).read_bytes()).hexdigest()[:16]


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def script_of(suite: str) -> str:
    """The name of the suite's R file, and of the Python file beside it that gives our answers."""
    return str(SUITES[suite].get("script", suite)).removesuffix(".R")


def cases_of(suite: str) -> Iterator[Case]:
    for block in SUITES[suite]["cases"]:
        axes = [block.get(key, [None]) for key in ("data", "weights", "m", "estimator")]
        for data, weights, m, estimator, options in product(*axes, block.get("options", [{}])):
            spec = {
                "estimator": estimator,
                "options": options,
                **({"draws": block["draws"]} if "draws" in block else {}),
            }
            if data is not None:
                spec["data"] = {
                    "file": f"fixtures/inputs/{data}.csv",
                    "links": f"fixtures/inputs/{data}",
                    **DECLARED["data"][data],
                }
            for role, kind in (("weights", weights), ("m", m)):
                if kind is not None:
                    declared = DECLARED["weights"][kind]
                    spec[role] = {
                        "name": kind,
                        "file": spec["data"]["links"] + declared["suffix"],
                        "style": declared["style"],
                    }
            shown = [
                f"{key}={'+'.join(value) if isinstance(value, list) else value}".replace(" ", "")
                for key, value in options.items()
            ]
            yield Case(suite, "/".join(filter(None, [estimator, data, weights, m and f"m={m}", *shown])), spec)


@cache
def load_fixture(suite: str) -> dict[str, Any]:
    return dict(json.loads((FIXTURES / f"{suite}.json").read_text(encoding="utf-8")))
