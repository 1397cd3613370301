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

from spreplicate.data.columns import Columns, column, numeric_column
from spreplicate.data.layout import arrange
from spreplicate.diagnostics.inputs import single_equation
from spreplicate.diagnostics.moran import moran_scatter as scatter_points
from spreplicate.errors import DataError, OptionError, check_choice, check_count
from spreplicate.resampling.testing import BootstrapTest
from spreplicate.results.bootstrap import Bootstrap
from spreplicate.results.estimates import Estimates
from spreplicate.results.likelihood import LikelihoodFit, likelihood_of
from spreplicate.weights.core import Weights
from spreplicate.weights.maps import map_points, read_map

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#8a8a8a"
MOST_LABELS = 20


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


def moran_scatter(values: Any, w: Weights | None = None, *, ax: Axes | None = None, **options: Any) -> Figure:
    """A variable, or a fit's residuals, against its spatial lag. Influential points are labelled."""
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


def residuals(fit: Estimates, *, ax: Axes | None = None) -> Figure:
    fit = single_equation(fit, "The residual plot")
    figure, ax = _axes(ax, "Fitted value", "Residual")
    ax.axhline(0, color=GREY, linewidth=0.7)
    ax.scatter(fit.fittedvalues, fit.resid, s=18, color=BLUE)
    return figure


def normal(fit: Estimates, *, ax: Axes | None = None) -> Figure:
    """The ordered residuals against normal quantiles."""
    values = np.sort(single_equation(fit, "The normal plot").resid)
    figure, ax = _axes(ax, "Normal quantile", "Residual")
    ax.scatter(special.ndtri((np.arange(len(values)) + 0.5) / len(values)), values, s=18, color=BLUE)
    ax.axline((0, values.mean()), slope=values.std(ddof=1), color="black", linewidth=1)
    return figure


def likelihood_profile(
    fit: Estimates, parameter: str | None = None, *, points: int = 60, ax: Axes | None = None
) -> Figure:
    """The log-likelihood over "rho", "lambda" or "theta", maximised over everything else."""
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


def bootstrap_histograms(result: Bootstrap | BootstrapTest) -> Figure:
    """The draws of each parameter, or of a test's statistic, with the sample's value marked."""
    if isinstance(result, BootstrapTest):
        panels = [(result.name, result.draws, result.statistic)]
    elif isinstance(result, Bootstrap):
        panels = list(zip(result.fit.terms, result.values.T, result.fit.values, strict=True))
    else:
        raise OptionError("bootstrap_histograms takes the result of bootstrap or bootstrap_test.")
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(3.4 * columns + 0.6, 2.6 * rows), layout="constrained")
    for position, (name, draws, observed) in enumerate(panels, 1):
        _, ax = _axes(figure.add_subplot(rows, columns, position), name)
        ax.hist(draws, bins=30, color=BLUE)
        ax.axvline(observed, color=ORANGE)
    return figure


def quantile_map(
    shapes: Any, name: str, data: Any = None, *, id: str | None = None, classes: int = 4, ax: Axes | None = None
) -> Figure:
    """A column of the map, or of `data` matched to it by `id`, in classes of equal count."""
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


def neighbour_graph(w: Weights, places: Any, *, id: str | None = None, ax: Axes | None = None) -> Figure:
    """The links, drawn on a map or between (x, y) coordinates. Without `id` these must be in the weights' order."""
    figure, ax = _axes(ax)
    if isinstance(places, np.ndarray | list) or (hasattr(places, "columns") and not hasattr(places, "geometry")):
        points = np.asarray(places, dtype=float)
    else:
        features = read_map(places)
        features.plot(ax=ax, color="#f0f0f0", edgecolor=GREY, linewidth=0.3)
        points = map_points(features)[0][arrange(Columns(features), w, (), id, None)[0].rows[0]]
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
