"""Plots. Each draws on `ax` if one is given, and returns its matplotlib Figure; none opens a window."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import special

from spreplicate.design.layout import arrange
from spreplicate.diagnostics.inputs import single_equation
from spreplicate.diagnostics.moran import moran_scatter as scatter_points
from spreplicate.errors import DataError, OptionError, check_choice, check_count
from spreplicate.reference.decorators import public
from spreplicate.resampling.testing import BootstrapTest
from spreplicate.results.bootstrap import Bootstrap
from spreplicate.results.estimates import Estimates
from spreplicate.results.likelihood import LikelihoodFit, likelihood_of
from spreplicate.tables.columns import Columns, column, numeric_column
from spreplicate.tables.maps import read_map
from spreplicate.weights.core import Weights, as_weights
from spreplicate.weights.shapes import centres, read_shapes

__all__ = [
    "bootstrap_histograms",
    "likelihood_profile",
    "moran_scatter",
    "neighbour_graph",
    "normal",
    "quantile_map",
    "residuals",
    "scatter",
]

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#8a8a8a"
MOST_LABELS, PANELS_IN_A_ROW = 20, 3


def literal(text: object) -> str:
    """matplotlib would read text between dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def _axes(ax: Axes | None, x: str = "", y: str = "") -> tuple[Figure, Axes]:
    ax = ax or Figure(figsize=(6, 4.5), layout="constrained").subplots()
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.spines[["top", "right"]].set_visible(False)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure, ax


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, PANELS_IN_A_ROW)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(3.4 * columns + 0.6, 2.8 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, position + 1) for position in range(count)]


@public
def moran_scatter(values: Any, w: Weights | None = None, *, ax: Axes | None = None, **options: Any) -> Figure:
    """A variable, or a fit's residuals, against its spatial lag. Influential points are labelled.

    Parameters
    ----------
    values : array or Series or Fit
        A variable, or a fit for its residuals.
    w : Weights or None
        The weights. A fit brings its own.
    options : dict
        The `ids`, `missing` and `islands` of `spreplicate.moran_scatter`.

    Returns
    -------
    Figure
        Save it with ``.savefig``.

    Notes
    -----
    In R: ``spdep::moran.plot``.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> sp.plots.moran_scatter(data["CRIME"], w).savefig("moran.png")
    """
    points = scatter_points(values, w, **options)
    figure, ax = _axes(ax, "Standardised value", "Its spatial lag")
    ax.axhline(0, color=GREY, linewidth=0.7)
    ax.axvline(0, color=GREY, linewidth=0.7)
    ax.scatter(points["z"], points["lag_z"], s=18, c=np.where(points["outlier"], ORANGE, BLUE))
    slope, intercept = np.polyfit(points["z"], points["lag_z"], 1)
    ax.axline((0, intercept), slope=slope, color="black", linewidth=1, label=f"slope {slope:.3f}")
    for _, point in points[points["influential"]].head(MOST_LABELS).iterrows():
        ax.annotate(
            literal(point["id"]), (point["z"], point["lag_z"]), xytext=(4, 3), textcoords="offset points", fontsize=8
        )
    ax.legend(frameon=False)
    return figure


@public
def scatter(fit: Estimates) -> Figure:
    """The response against each regressor, with a least-squares line and their correlation.

    Returns
    -------
    Figure
        Save it with ``.savefig``.

    Notes
    -----
    In R: ``plot`` with ``abline``.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> sp.plots.scatter(fit).savefig("scatter.png")
    """
    design = single_equation(fit, "The scatter plots").design
    if not (names := [name for name in design.names if name != "Intercept"]):
        raise OptionError("The fit has no regressor to plot its response against.")
    figure, panels = _panels(len(names))
    for name, panel in zip(names, panels, strict=True):
        x, y = design.x[..., design.names.index(name)].ravel(), design.y.ravel()
        _, ax = _axes(panel, name, design.formula.response.text)
        ax.scatter(x, y, s=18, color=BLUE)
        if np.ptp(x):
            slope = np.cov(x, y)[0, 1] / np.var(x, ddof=1)
            ax.axline((x.mean(), y.mean()), slope=slope, color="black", linewidth=1)
            ax.set_title(f"r = {np.corrcoef(x, y)[0, 1]:.2f}", fontsize=10)
    return figure


@public
def residuals(fit: Estimates, *, ax: Axes | None = None) -> Figure:
    """The residuals against the fitted values.

    Returns
    -------
    Figure
        Save it with ``.savefig``.

    Notes
    -----
    In R: ``plot(fit, which = 1)``.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> sp.plots.residuals(fit).savefig("residuals.png")
    """
    fit = single_equation(fit, "The residual plot")
    figure, ax = _axes(ax, "Fitted value", "Residual")
    ax.axhline(0, color=GREY, linewidth=0.7)
    ax.scatter(fit.fittedvalues, fit.resid, s=18, color=BLUE)
    return figure


@public
def normal(fit: Estimates, *, ax: Axes | None = None) -> Figure:
    """The ordered residuals against normal quantiles.

    Returns
    -------
    Figure
        Save it with ``.savefig``.

    Notes
    -----
    In R: ``qqnorm``.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> sp.plots.normal(fit).savefig("normal.png")
    """
    values = np.sort(single_equation(fit, "The normal plot").resid)
    figure, ax = _axes(ax, "Normal quantile", "Residual")
    ax.scatter(special.ndtri((np.arange(len(values)) + 0.5) / len(values)), values, s=18, color=BLUE)
    ax.axline((0, values.mean()), slope=values.std(ddof=1), color="black", linewidth=1)
    return figure


@public
def likelihood_profile(
    fit: Estimates, parameter: str | None = None, *, points: int = 60, ax: Axes | None = None
) -> Figure:
    """The log-likelihood over one parameter, maximised over everything else.

    Parameters
    ----------
    fit : Fit
        A fit by maximum likelihood.
    parameter : {"rho", "lambda", "theta"} or None
        None takes the first that the model has.
    points : int
        The number of values tried.

    Returns
    -------
    Figure
        Save it with ``.savefig``.

    Notes
    -----
    In R: the ``llprof`` of ``spatialreg::spautolm``.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> sp.plots.likelihood_profile(fit).savefig("profile.png")
    """
    if not isinstance(fit, LikelihoodFit):
        raise OptionError("A likelihood profile needs a single equation fitted by maximum likelihood.")
    check_count("points", points, 2)
    likelihood = likelihood_of(fit.design, fit.specification)
    names = [name.removeprefix("log_") for name in likelihood.names]
    check_choice("parameter", parameter := parameter or names[0], names)
    if parameter == "theta":
        estimate = fit.statistics["theta"]
        grid = np.geomspace(estimate / 10, 1, points)
    else:
        estimate, weights = fit.params[parameter], fit.design.w if parameter == "rho" else fit.design.m
        lower, upper = weights.interval
        if math.isinf(upper):
            reach = max(2 * abs(estimate), weights.jacobian().survey().scale)
            lower, upper = -reach, reach
        grid = np.linspace(lower, upper, points + 2)[1:-1]
    grid = np.sort(np.append(grid, estimate))
    held = [{"log_theta": math.log(value)} if parameter == "theta" else {parameter: value} for value in grid]
    figure, ax = _axes(ax, parameter, "Log-likelihood")
    ax.plot(grid, [likelihood.maximise(fixed)[0].value for fixed in held], color=BLUE)
    ax.axvline(estimate, color=ORANGE, linewidth=1)
    ax.set_xscale("log" if parameter == "theta" else "linear")
    return figure


@public
def bootstrap_histograms(result: Bootstrap | BootstrapTest) -> Figure:
    """The draws of each parameter, or of a test's statistic, with the sample's value marked.

    Parameters
    ----------
    result : Bootstrap or TestResult
        From `bootstrap` or `bootstrap_test`.

    Returns
    -------
    Figure
        Save it with ``.savefig``.

    Notes
    -----
    In R: ``plot`` of a ``boot`` object.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> sp.plots.bootstrap_histograms(sp.bootstrap(fit, reps=99, seed=1)).savefig("draws.png")
    """
    if isinstance(result, BootstrapTest):
        panels = [(result.name, result.draws, result.statistic)]
    elif isinstance(result, Bootstrap):
        panels = list(zip(result.fit.terms, result.values.T, result.fit.values, strict=True))
    else:
        raise OptionError("bootstrap_histograms takes the result of bootstrap or bootstrap_test.")
    figure, places = _panels(len(panels))
    for (name, draws, observed), place in zip(panels, places, strict=True):
        _, ax = _axes(place, name)
        ax.hist(draws, bins=30, color=BLUE)
        ax.axvline(observed, color=ORANGE)
    return figure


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
    figure, ax = _axes(ax)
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
    (figure, ax), w = _axes(ax), as_weights(w)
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
