"""The command explore."""

from pathlib import Path
from typing import Annotated, Any

import typer

from spreplicate.cli import common as c
from spreplicate.cli.output import emit
from spreplicate.document.core import Document, Table, jsonable, number
from spreplicate.errors import OptionError
from spreplicate.version import STAMP

_STATISTICS = (
    "moran, geary, getis_ord, join_counts, correlogram, local_moran, local_geary or local_getis_ord; or, of two "
    "columns, lee, moran_bivariate or moran_rates."
)


def explore(
    context: typer.Context,
    statistic: Annotated[str, typer.Argument(help=_STATISTICS)],
    columns: Annotated[list[str], typer.Argument(help="One column, or two.", metavar="COLUMN...")],
    data: c.Data,
    weights: c.WeightsFile = None,
    id: c.Id = None,
    time: Annotated[str | None, c.text_option("The column of periods, for moran or geary in each.", "COL")] = None,
    style: c.Style = "W",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", help="An option, such as method=permutation. May be repeated.", metavar="KEY=VALUE"),
    ] = None,
    missing: c.Missing = None,
    islands: c.Islands = None,
    values: c.Values = None,
    map_id: c.MapId = None,
    contiguity: c.Contiguity = "queen",
    snap: c.Snap = None,
    weights_sheet: c.WeightsSheet = None,
    weights_order: c.Order = None,
    build: c.Build = None,
    x: c.X = None,
    y: c.Y = None,
    by: c.By = None,
    k: c.K = None,
    symmetric: c.Symmetric = False,
    cutoff: c.Cutoff = None,
    power: c.Power = None,
    offset: c.Offset = None,
    least_distance: c.LeastDistance = None,
    metric: c.Metric = None,
    decimal: c.Decimal = None,
    delimiter: c.Delimiter = None,
    encoding: c.Encoding = None,
    sheet: c.Sheet = None,
    format: c.OutputFormat = None,
    output: Annotated[Path | None, c.text_option("Write here. A table may be written as .csv.", "FILE")] = None,
) -> None:
    """Measure a variable's spatial pattern, over the map or unit by unit."""
    from spreplicate.cli import inputs
    from spreplicate.exploratory.by_name import explore_by_name
    from spreplicate.results.hypothesis import TestResult

    table = inputs.table_of(context.params, data)
    if (w := inputs.weights_of(context.params, table)) is None:
        raise OptionError("explore needs --weights, or --build.")
    options = c.given(id=id, time=time, missing=missing, islands=islands) | c.parse_settings(settings or [])
    result = explore_by_name(statistic, columns, table, w, options)
    is_csv = format is None and output is not None and output.suffix.lower() == ".csv"
    if isinstance(result, TestResult):
        if is_csv:
            raise OptionError(f"{statistic} gives one test, and no table. Write it as .txt or .json.")
        text = c.rendered(result.summary(), {**STAMP, **result.to_dict()}, c.chosen_format(format, output))
    else:
        notes = result.attrs.get("notes", ())
        rows = result if "id" in result else result.reset_index(names=result.index.name or "pair")
        content = {**STAMP, "rows": jsonable(rows.to_dict("records")), "notes": list(notes)}
        cells = [[_cell(value) for value in row] for row in rows.itertuples(index=False)]
        document = Document([Table(list(rows.columns), cells), *notes])
        text = rows.to_csv(index=False) if is_csv else c.rendered(document, content, c.chosen_format(format, output))
    emit(text, output, (data, weights))


def _cell(value: Any) -> str:
    return number(value) if isinstance(value, float) else str(value)
