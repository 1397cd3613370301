"""The commands that build, describe and convert weights."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spreplicate.cli import common as c
from spreplicate.document.core import Document, Table, number
from spreplicate.errors import OptionError, check_choice
from spreplicate.version import STAMP

if TYPE_CHECKING:
    from spreplicate.weights.core import Weights

app = typer.Typer(help="Build, describe and convert weights.", no_args_is_help=True, rich_markup_mode=None)
Source = Annotated[Path, typer.Argument(help=c.WEIGHTS_HELP, metavar="FILE")]
OwnId = Annotated[str | None, c.text_option("The column of ids, in a map or a table of points.", "COL")]
_POINT_KINDS = ("knn", "band", "inverse", "power")


def _describe(weights: "Weights", format: c.Format = c.Format.text) -> str:
    content = weights.describe()

    def cell(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(map(cell, value[:20])) + " ..." * (len(value) > 20) or "none"
        return number(value, 7) if isinstance(value, float) else str(value)

    rows = [[name.replace("_", " "), cell(value)] for name, value in content.items()]
    return c.rendered(Document([Table(["", ""], rows, "ll")]), {**STAMP, **content}, format)


def _save(weights: "Weights", target: Path, inputs: list[Path | None]) -> None:
    c.protect(target, inputs)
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
) -> None:
    """Write weights in another format or style."""
    from spreplicate.weights.io import read_weights

    _save(
        read_weights(file, style, values=values, id=id, decimal=decimal, encoding=encoding, sheet=sheet), target, [file]
    )


@app.command()
def build(
    kind: Annotated[
        str,
        typer.Argument(help="queen, rook, bishop, linear, double_linear, double_rook; or knn, band, inverse, power."),
    ],
    source: Annotated[str, typer.Argument(help="A map, a table of points, or a grid such as 5x7.")],
    output: Annotated[Path, c.text_option("A .gal, .gwt or .csv file.", "FILE")],
    id: OwnId = None,
    x: Annotated[str, typer.Option(help="A table's column of x or longitude.", metavar="COL")] = "x",
    y: Annotated[str, typer.Option(help="A table's column of y or latitude.", metavar="COL")] = "y",
    k: Annotated[int, typer.Option(help="For knn: the number of neighbours.")] = 4,
    ties: Annotated[str, typer.Option(help="For knn: first or all.")] = "first",
    symmetric: Annotated[bool, typer.Option("--symmetric", help="For knn: add the reverse of every link.")] = False,
    cutoff: Annotated[float | None, c.text_option("The largest distance; in km on great circles.", "DISTANCE")] = None,
    power: Annotated[float, typer.Option(help="For power: the weight is distance to minus this.")] = 2.0,
    least_distance: Annotated[
        float | None, c.text_option("A floor on distances, for coincident points.", "DISTANCE")
    ] = None,
    metric: Annotated[
        str | None, c.text_option("planar or great_circle. A map's coordinate system sets the default.")
    ] = None,
    snap: c.Snap = None,
    order: Annotated[int, typer.Option(help="Link units this many steps apart.")] = 1,
    cumulative: Annotated[bool, typer.Option("--cumulative", help="With --order: keep the nearer ones too.")] = False,
    group: Annotated[str | None, c.text_option("Also link units that share this column's value.", "COL")] = None,
    pairs: Annotated[Path | None, c.text_option("Also link the ids in this table's first two columns.", "FILE")] = None,
    style: c.Style = "raw",
) -> None:
    """Build weights from a map, from points or on a grid."""
    import numpy as np
    import pandas as pd

    import spreplicate as sp
    from spreplicate.tables.columns import column, numeric_column
    from spreplicate.tables.maps import map_points
    from spreplicate.tables.reading import MAP_SUFFIXES
    from spreplicate.weights.lattice import CONTIGUITIES

    check_choice("The kind", kind, (*CONTIGUITIES, *_POINT_KINDS))
    if kind not in _POINT_KINDS:
        grid = re.fullmatch(r"([0-9]{1,4})x([0-9]{1,4})", source)
        weights = (
            sp.grid_weights(int(grid[1]), int(grid[2]), kind, style=style)
            if grid
            else sp.contiguity_weights(source, kind, id=id, snap=snap, style=style)
        )
    else:
        if Path(source).suffix.lower() in MAP_SUFFIXES:
            points, ids, natural = map_points(source, id)
        else:
            table = sp.read_table(source)
            points, ids, natural = (
                np.column_stack([numeric_column(table, x), numeric_column(table, y)]),
                column(table, id) if id else None,
                "planar",
            )
        if kind == "knn":
            weights = sp.knn_weights(
                points, k, ids=ids, metric=metric or natural, ties=ties, symmetric=symmetric, style=style
            )
        elif cutoff is None:
            raise OptionError(f"{kind} weights need --cutoff. Pass inf for no limit.")
        else:
            decay = {"band": 0, "inverse": 1, "power": power}[kind]
            weights = sp.distance_weights(
                points,
                cutoff,
                power=decay,
                ids=ids,
                metric=metric or natural,
                least_distance=least_distance,
                style=style,
            )
    if kind in ("inverse", "power") and (order != 1 or group or pairs):
        raise OptionError("--order, --group and --pairs work on links, and would discard the distances. Use band.")
    if order != 1:
        weights = sp.higher_order(weights, order, cumulative=cumulative)
    if group or pairs:
        groups = pd.Series(column(sp.read_table(source), group).to_numpy(), index=weights.index) if group else None
        weights = sp.customised_weights(
            weights, groups=groups, pairs=sp.read_table(pairs).iloc[:, :2].to_numpy().tolist() if pairs else ()
        )
    _save(weights, output, [Path(source), pairs])
