"""Plots of a fit, its residuals and its bootstrap."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from spreplicate.diagnostics.inputs import single_equation
from spreplicate.diagnostics.moran import moran_scatter as scatter_points
from spreplicate.errors import OptionError, check_choice, check_count
from spreplicate.plots.canvas import BLUE, GREY, MOST_LABELS, ORANGE, literal, new_axes, new_panels
from spreplicate.reference.decorators import public
from spreplicate.resampling.testing import BootstrapTest
from spreplicate.results.bootstrap import Bootstrap
from spreplicate.results.estimates import Estimates
from spreplicate.results.likelihood import LikelihoodFit, likelihood_of
from spreplicate.weights.core import Weights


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
    figure, ax = new_axes(ax, "Standardised value", "Its spatial lag")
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
    figure, panels = new_panels(len(names))
    for name, panel in zip(names, panels, strict=True):
        x, y = design.x[..., design.names.index(name)].ravel(), design.y.ravel()
        _, ax = new_axes(panel, name, design.formula.response.text)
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
    figure, ax = new_axes(ax, "Fitted value", "Residual")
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
    figure, ax = new_axes(ax, "Normal quantile", "Residual")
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
    figure, ax = new_axes(ax, parameter, "Log-likelihood")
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
    figure, places = new_panels(len(panels))
    for (name, draws, observed), place in zip(panels, places, strict=True):
        _, ax = new_axes(place, name)
        ax.hist(draws, bins=30, color=BLUE)
        ax.axvline(observed, color=ORANGE)
    return figure
