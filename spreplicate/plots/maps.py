"""Maps."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from spreplicate.design.layout import arrange
from spreplicate.errors import DataError, check_choice, check_count, listing
from spreplicate.exploratory.local_inference import ISLAND, NOT_SIGNIFICANT
from spreplicate.plots.canvas import BLUE, GREY, ORANGE, literal, new_axes
from spreplicate.reference.decorators import public
from spreplicate.tables.columns import Columns, column, numeric_column
from spreplicate.tables.maps import read_map
from spreplicate.tables.spellings import positions_however_spelt
from spreplicate.weights.core import Weights, as_weights
from spreplicate.weights.shapes import centres, read_shapes

# GeoDa's scheme, which readers know: red for high, blue for low, and paler for a unit unlike its neighbours
_CLUSTERS = {
    **dict.fromkeys(("HH", "hot"), "#b2182b"),
    **dict.fromkeys(("LL", "cold"), "#2166ac"),
    **dict.fromkeys(("HL", "other positive"), "#f4a582"),
    **dict.fromkeys(("LH", "negative"), "#92c5de"),
    NOT_SIGNIFICANT: "#f0f0f0",
    ISLAND: "#636363",
    "no data": "#ffffff",
}
_IN_WORDS = {"HH": "high among high", "LL": "low among low", "HL": "high among low", "LH": "low among high"}


@public
def quantile_map(
    shapes: Any, name: str, data: Any = None, *, id: str | None = None, classes: int = 4, ax: Axes | None = None
) -> Figure:
    """A map of one column, in classes of equal count. It needs the extra ``geo``.

    Parameters
    ----------
    shapes : str or Path or GeoDataFrame
        The map.
    name : str
        The column.
    data : DataFrame or None
        A table that holds the column, if the map does not.
    id : str or None
        The column of ids in both. Without it, rows meet shapes by position.
    classes : int
        The number of classes.

    Returns
    -------
    Figure
        Save it with ``.savefig``.

    Notes
    -----
    In R: ``plot`` of an ``sf`` object with ``breaks = "quantile"``.

    Examples
    --------
    >>> import geopandas, shapely
    >>> squares = [shapely.box(x, 0, x + 1, 1) for x in range(8)]
    >>> strip = geopandas.GeoDataFrame({"y": range(8)}, geometry=squares)
    >>> sp.plots.quantile_map(strip, "y").savefig("map.png")
    """
    check_count("classes", classes, 2)
    features = read_map(shapes)
    values = numeric_column(features if data is None else data, name)
    if data is not None:
        ids = None if id is None else column(features, id)
        units = Weights.from_links([], [], None, len(features), ids, "raw", "the map")
        values = values[arrange(Columns(data), units, (), id, None)[0].rows[0]]
    bins: Any = pd.qcut(values, classes, duplicates="drop")
    if len(bins.categories) < 2:
        raise DataError(f'"{name}" has too few distinct values for a quantile map.')
    edges = np.unique(np.nanquantile(values, np.linspace(0, 1, classes + 1)))
    labels = bins.rename_categories([f"{low:.5g} to {high:.5g}" for low, high in pairwise(edges)])
    figure, ax = new_axes(ax)
    legend = {"title": literal(name), "frameon": False, "loc": "upper left", "bbox_to_anchor": (1, 1)}
    features.assign(_class=labels).plot(
        column="_class", cmap="YlGnBu", edgecolor=GREY, linewidth=0.3, legend=True, legend_kwds=legend, ax=ax
    )
    ax.set_axis_off()
    return figure


@public
def neighbour_graph(w: Weights, places: Any, *, id: str | None = None, ax: Axes | None = None) -> Figure:
    """The links of the weights, drawn on a map or between points. Islands are marked.

    Parameters
    ----------
    places : array or str or Path or GeoDataFrame
        Coordinates in the weights' order, or a map.
    id : str or None
        The map's column of ids. Without it, the shapes must be in the weights' order.

    Returns
    -------
    Figure
        Save it with ``.savefig``.

    Notes
    -----
    In R: ``spdep::plot.nb``.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> sp.plots.neighbour_graph(w, data[["X", "Y"]]).savefig("links.png")
    """
    (figure, ax), w = new_axes(ax), as_weights(w)
    if isinstance(places, np.ndarray | list) or (hasattr(places, "columns") and not hasattr(places, "geometry")):
        points = np.asarray(places, dtype=float)
    else:
        features = read_map(places)
        features.plot(ax=ax, color="#f0f0f0", edgecolor=GREY, linewidth=0.3)
        shapes = read_shapes(features, id)
        units = Columns(pd.DataFrame({id: np.asarray(shapes.ids)})) if id else Columns(features)
        points = centres(shapes)[0][arrange(units, w, (), id, None)[0].rows[0]]
    if points.shape != (w.n, 2):
        raise DataError(f"Expected {w.n} pairs of coordinates, but the shape is {points.shape}.")
    links = w.sparse.tocoo()
    ax.add_collection(
        LineCollection(list(np.stack([points[links.row], points[links.col]], axis=1)), colors=BLUE, linewidths=0.6)
    )
    ax.scatter(points[:, 0], points[:, 1], s=12, c=np.where(w.cardinalities == 0, ORANGE, "black"), zorder=3)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return figure


@public
def cluster_map(shapes: Any, local: pd.DataFrame, *, id: str | None = None, ax: Axes | None = None) -> Figure:
    """A map of the clusters that a local statistic finds. It needs the extra ``geo``.

    Parameters
    ----------
    shapes : str or Path or GeoDataFrame
        The map.
    local : DataFrame
        From `local_moran`, `local_geary` or `local_getis_ord`.
    id : str or None
        The map's column of ids. Without it, the table's rows meet the shapes by position.

    Returns
    -------
    Figure
        Save it with ``.savefig``.

    Notes
    -----
    In R: ``plot`` of ``spdep::hotspot(cutoff = 0.05, quadrant.type = "pysal")``.

    Examples
    --------
    >>> import geopandas, shapely
    >>> strip = geopandas.GeoDataFrame(geometry=[shapely.box(x, 0, x + 1, 1) for x in range(8)])
    >>> local = sp.local_moran(range(8), sp.contiguity_weights(strip))
    >>> sp.plots.cluster_map(strip, local).savefig("clusters.png")
    """
    features, clusters = read_map(shapes), column(local, "cluster").to_numpy()
    if id is not None:
        codes, units = pd.factorize(column(features, id))
        positions = positions_however_spelt(pd.Index(units), pd.Index(column(local, "id")))
        if len(absent := np.setdiff1d(np.arange(len(local)), positions)):
            raise DataError(f'The map\'s column "{id}" lacks the units {listing(local["id"].iloc[absent])}.')
        clusters = np.append(clusters, "no data")[positions[codes]]
    elif len(features) != len(local):
        raise DataError(f"The map has {len(features)} shapes for {len(local)} units. Pass id= to match them.")
    for name in set(clusters):
        check_choice("A cluster", name, _CLUSTERS)
    figure, ax = new_axes(ax)
    features.plot(color=[_CLUSTERS[name] for name in clusters], edgecolor=GREY, linewidth=0.3, ax=ax)
    shown = {name: np.count_nonzero(clusters == name) for name in _CLUSTERS if name in clusters}
    labels = {name: f"{_IN_WORDS.get(name, name)} ({count})" for name, count in shown.items()}
    keys = [Patch(facecolor=_CLUSTERS[name], edgecolor=GREY, label=label) for name, label in labels.items()]
    ax.legend(handles=keys, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_axis_off()
    return figure
