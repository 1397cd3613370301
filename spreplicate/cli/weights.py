"""The commands that build, describe and convert weights."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spreplicate.cli import common as c
from spreplicate.document.core import Document, Table, number
from spreplicate.errors import OptionError, check_choice
from spreplicate.files import protect
from spreplicate.version import STAMP

if TYPE_CHECKING:
    from spreplicate.weights.core import Weights

app = typer.Typer(help="Build, describe and convert weights.", no_args_is_help=True, rich_markup_mode=None)
Source = Annotated[Path, typer.Argument(help=c.WEIGHTS_HELP, metavar="FILE")]
OwnId = Annotated[str | None, c.text_option("The column of ids, in a map or a table of points.", "COL")]


def _describe(weights: "Weights", format: c.Format = c.Format.text) -> str:
    content = weights.describe()

    def cell(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(map(cell, value[:20])) + " ..." * (len(value) > 20) or "none"
        return number(value, 7) if isinstance(value, float) else str(value)

    rows = [[name.replace("_", " "), cell(value)] for name, value in content.items()]
    return c.rendered(Document([Table(["", ""], rows, "ll")]), {**STAMP, **content}, format)


def _save(weights: "Weights", target: Path, inputs: list[Path | None]) -> None:
    protect(target, inputs)
    if weights.as_listed.unnamed:
        raise OptionError(f'{weights.source} counts islands that it does not name. Add a line "id id 0" for each.')
    weights.write(target)
    typer.echo(f"Wrote {target}: {weights.n} units, {weights.links} links, {len(weights.islands)} islands")


@app.command()
def describe(
    file: Source,
    style: c.Style = "W",
    values: c.Values = None,
    id: OwnId = None,
    contiguity: c.Contiguity = "queen",
    snap: c.Snap = None,
    decimal: c.Decimal = None,
    encoding: c.Encoding = None,
    sheet: c.Sheet = None,
    format: c.OutputFormat = None,
) -> None:
    """Show the links, islands, constants and admissible interval."""
    from spreplicate.weights.io import read_weights

    weights = read_weights(
        file,
        style,
        values=values,
        id=id,
        contiguity=contiguity,
        snap=snap,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    typer.echo(_describe(weights, format or c.Format.text), nl=False)


@app.command()
def convert(
    file: Source,
    target: Annotated[Path, typer.Argument(help="A .gal, .gwt or .csv file.", metavar="OUTPUT")],
    style: c.Style = "raw",
    values: c.Values = None,
    id: OwnId = None,
    decimal: c.Decimal = None,
    encoding: c.Encoding = None,
    sheet: c.Sheet = None,
    weights_order: c.Order = None,
) -> None:
    """Write weights in another format or style."""
    from spreplicate.weights.io import read_weights

    reading = c.given(values=values, id=id, decimal=decimal, encoding=encoding, sheet=sheet, order=weights_order)
    _save(read_weights(file, style, **reading), target, [file])


@app.command()
def build(
    context: typer.Context,
    kind: Annotated[
        str,
        typer.Argument(
            help="queen, rook, bishop, linear, double_linear, double_rook; or knn, band, inverse, power, economic."
        ),
    ],
    source: Annotated[str, typer.Argument(help="A map, a table of points, or a grid such as 5x7.")],
    output: Annotated[Path, c.text_option("A .gal, .gwt or .csv file.", "FILE")],
    id: OwnId = None,
    x: c.X = None,
    y: c.Y = None,
    by: c.By = None,
    time: c.Time = None,
    k: c.K = None,
    ties: Annotated[str, typer.Option(help="For knn: first or all.")] = "first",
    symmetric: c.Symmetric = False,
    cutoff: c.Cutoff = None,
    power: c.Power = None,
    offset: c.Offset = None,
    least_distance: c.LeastDistance = None,
    metric: c.Metric = None,
    snap: c.Snap = None,
    order: Annotated[int, typer.Option(help="Link units this many steps apart.")] = 1,
    cumulative: Annotated[bool, typer.Option("--cumulative", help="With --order: keep the nearer ones too.")] = False,
    group: Annotated[str | None, c.text_option("Also link units that share this column's value.", "COL")] = None,
    pairs: Annotated[Path | None, c.text_option("Also link the ids in this table's first two columns.", "FILE")] = None,
    style: c.Style = "raw",
    decimal: c.Decimal = None,
    delimiter: c.Delimiter = None,
    encoding: c.Encoding = None,
    sheet: c.Sheet = None,
) -> None:
    """Build weights from a map, from points or on a grid."""
    import pandas as pd

    import spreplicate as sp
    from spreplicate.cli import inputs
    from spreplicate.tables.columns import column
    from spreplicate.tables.maps import MAP_SUFFIXES
    from spreplicate.weights.building import KINDS, from_map, from_table
    from spreplicate.weights.lattice import CONTIGUITIES

    check_choice("The kind", kind, (*CONTIGUITIES, *KINDS))
    if kind in ("inverse", "power", "economic") and (order != 1 or group or pairs):
        raise OptionError("--order, --group and --pairs work on links, and would discard the distances. Use band.")
    options = context.params
    if kind not in KINDS and (grid := re.fullmatch(r"([0-9]{1,9})x([0-9]{1,9})", source)):
        weights = sp.grid_weights(int(grid[1]), int(grid[2]), kind, style=style)
    elif kind not in KINDS:
        weights = sp.contiguity_weights(source, kind, id=id, snap=snap, style=style)
    elif Path(source).suffix.lower() in MAP_SUFFIXES:
        weights = from_map(inputs.plan_of(kind, options), Path(source), id, style)
    else:
        table = inputs.table_of(options, source)
        # In a table of points, x and y come first. In a table of data they are more often variables.
        usual = {"x": "x"} if {"x", "y"} <= set(table.columns) and not x else {}
        weights = from_table(inputs.plan_of(kind, options | usual), table, id, time, style)
    if order != 1:
        weights = sp.higher_order(weights, order, cumulative=cumulative)
    if group or pairs:
        groups = None
        if group:
            table = inputs.table_of(options, source)
            of_units = column(table, group)[~column(table, id).duplicated()] if id else column(table, group)
            groups = pd.Series(of_units.to_numpy(), index=weights.index)
        listed = sp.read_table(pairs).iloc[:, :2].to_numpy().tolist() if pairs else ()
        weights = sp.customised_weights(weights, groups=groups, pairs=listed)
    _save(weights, output, [Path(source), pairs])
