"""Figures, axes and colours."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#8a8a8a"
MOST_LABELS, PANELS_IN_A_ROW = 20, 3


def literal(text: object) -> str:
    """matplotlib would read text between dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def new_axes(ax: Axes | None, x: str = "", y: str = "") -> tuple[Figure, Axes]:
    ax = ax or Figure(figsize=(6, 4.5), layout="constrained").subplots()
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.spines[["top", "right"]].set_visible(False)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure, ax


def new_panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, PANELS_IN_A_ROW)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(3.4 * columns + 0.6, 2.8 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, position + 1) for position in range(count)]
