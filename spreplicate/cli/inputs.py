"""The table and the weights that a command's options describe."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from spreplicate.cli.common import given
from spreplicate.errors import DataError, OptionError
from spreplicate.tables.maps import MAP_SUFFIXES
from spreplicate.tables.reading import read_table
from spreplicate.tables.sheets import SHEET_SUFFIXES
from spreplicate.tables.wide import in_long_form
from spreplicate.weights.building import Plan, from_map, from_table
from spreplicate.weights.core import Weights
from spreplicate.weights.io import read_weights

# A command's options by name, as in its context's `params`
Options = Mapping[str, Any]


def table_of(options: Options, file: Path | str) -> pd.DataFrame:
    return read_table(file, **{key: options[key] for key in ("decimal", "delimiter", "encoding", "sheet")})


def plan_of(kind: str, options: Options) -> Plan:
    own = given(**{field.name: options.get(field.name) for field in fields(Plan) if field.name != "kind"})
    named = (options["x"] or "x", options["y"] or "y") if options["x"] or options["y"] else ()
    return Plan(kind, coordinates=named, **own)


def weights_in(options: Options, file: Path | str) -> Weights:
    # With a table that is no workbook, --sheet can only mean the weights'.
    is_free = Path(options["data"]).suffix.lower() not in SHEET_SUFFIXES
    reading = {key: options[key] for key in ("style", "values", "contiguity", "snap")} | {
        "id": options["map_id"] or options["id"],
        "sheet": options["weights_sheet"] or (options["sheet"] if is_free else None),
        "order": options["weights_order"],
    }
    try:
        return read_weights(file, **reading)
    except DataError:
        # --decimal and --encoding describe the table, and the weights only if those need them too.
        if not (more := given(decimal=options["decimal"], encoding=options["encoding"])):
            raise
    return read_weights(file, **reading, **more)


def weights_of(options: Options, table: pd.DataFrame) -> Weights | None:
    file, id, style = options["weights"], options["map_id"] or options["id"], options["style"]
    if options["build"] is None:
        if stray := [name for name in ("k", "x", "y", "cutoff", "power", "metric", "by") if options[name] is not None]:
            raise OptionError(f"--{stray[0]} needs --build, with knn, band, inverse, power or economic.")
        return weights_in(options, file) if file else None
    plan = plan_of(options["build"], options)
    if file is None:
        return from_table(plan, in_long_form(table, options["time"])[0], options["id"], options["time"], style)
    if Path(file).suffix.lower() in MAP_SUFFIXES:
        return from_map(plan, Path(file), id, style)
    return from_table(plan, read_table(file, sheet=options["weights_sheet"]), id, None, style)
