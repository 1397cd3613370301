"""The fixtures' files, and how far two sets of values lie apart. This module needs no R."""

import json
import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from r_reference.cases import FIXTURES, SUITES, digest
from r_reference.tolerances import gap_between, tolerance

Entry = dict[str, Any]


def sealed(entry: Entry) -> Entry:
    """With a digest, which shows any later edit."""
    content = {key: value for key, value in entry.items() if key != "digest"}
    return content | {"digest": digest(content)}


@cache
def load_fixture(suite: str) -> dict[str, Entry]:
    """A suite's stored cases, by name."""
    file = FIXTURES / f"{suite}.json"
    return dict(json.loads(file.read_text(encoding="utf-8"))["cases"]) if file.exists() else {}


def write_fixture(suite: str, entries: Mapping[str, Entry], folder: Path) -> None:
    """JSON with a line for each case, so that a diff shows which cases moved."""
    head = json.dumps({"suite": suite, "oracle": SUITES[suite]["oracle"]})[:-1]
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    (folder / f"{suite}.json").write_text(f'{head}, "cases": {{\n{lines}\n}}}}\n', encoding="utf-8")


def differences(address: str, stored: Entry | None, fresh: Entry | None) -> list[str]:
    """`fresh` is None for a case that this R cannot run."""
    if stored is None:
        return [f"{address}: no values are stored"]
    if stored != sealed(stored):
        return [f"{address}: the case was changed after the driver wrote it"]
    if fresh is None:
        return []
    # Other releases have other names for some functions.
    parts = ("spec", "inputs", *["calls"] * (stored["versions"] == fresh["versions"]))
    keys = [{(name, key) for name, values in own["values"].items() for key in values} for own in (stored, fresh)]
    if keys[0] != keys[1] or any(stored[part] != fresh[part] for part in parts):
        return [f"{address}: the case, its inputs, its R call or its quantities differ"]
    found = []
    for quantity, key in sorted(keys[0]):
        was, now = stored["values"][quantity][key], fresh["values"][quantity][key]
        allowed = tolerance(f"{address}:{quantity}:{key}")
        gap = math.inf if None in (was, now) else gap_between(now, stored["values"], quantity, key, allowed)
        if was != now and not gap <= allowed.size:
            found.append(f"{address}: {quantity} {key} was {was} and is now {now} ({gap:.1g} > {allowed.size:g})")
    return found
