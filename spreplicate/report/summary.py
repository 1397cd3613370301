"""The summary of a fit, and tables that compare fits."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from spreplicate.errors import OptionError
from spreplicate.report.document import Block, Document, Heading, Table, number, p_value, stars
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import tests_table
from spreplicate.results.impacts import KINDS
from spreplicate.results.system import SystemFit
from spreplicate.weights.styles import STYLES

LABELS = {
    "sigma2": "σ²",
    "r2": "R²",
    "adj_r2": "Adjusted R²",
    "r2_within": "Within R²",
    "r2_weighted": "Weighted R²",
    "corr2": "Squared correlation",
    "theta": "θ",
    "sigma2_mu": "σ²_μ",
    "sigma2_eps": "σ²_ε",
    "scale": "Robust scale",
    "mse": "Weighted MSE",
    "iterations": "Iterations",
}
SIGNIFICANCE = "Signif. codes: *** 0.001, ** 0.01, * 0.05, . 0.1"


def sample_lines(fit: Estimates) -> list[str]:
    layout, weights = fit.design.layout, fit.design.weights
    size = f"n = {fit.nobs}"
    if isinstance(fit, SystemFit):
        size += f" ({len(layout.units)} units, {len(fit.equations)} equations)"
    elif layout.periods is not None:
        size += (
            f" ({len(layout.units)} units, {len(layout.periods)} periods); effects: {getattr(fit, 'effects', 'pooled')}"
        )
    lines = [f"Formula: {fit.formula}", size]
    for label, used in (("Weights", weights), ("Error weights", fit.design.error_weights)):
        if used is not None:
            islands = f"; {len(used.islands)} islands, whose lags are 0" if used.islands else ""
            lines.append(
                f"{label}: {used.source}, style {used.style} ({STYLES[used.style]}), {used.links} links{islands}"
            )
    caution = ": their order must be that of the weights" if layout.id is None else ""
    return [*lines, "Weights: none" if weights is None else f"Rows matched {layout.matching}{caution}"]


def coefficient_table(fit: Estimates) -> Table:
    ratio = "z" if fit.df_resid is None else "t"
    columns = zip(fit.terms, fit.values, fit.bse, fit.tvalues, fit.pvalues, strict=True)
    rows = [
        [str(term), number(value, 6), number(error), number(t, 4), p_value(p), stars(p)]
        for term, value, error, t, p in columns
    ]
    return Table(["", "Estimate", "Std. Error", f"{ratio} value", f"Pr(>|{ratio}|)", ""], rows, "lrrrrl")


def _statistics_line(fit: Estimates) -> str:
    hidden = {"corr2"} if isinstance(fit, Fit) and fit.is_least_squares and fit.effects == "pooled" else set()
    return ", ".join(
        f"{label} = {number(fit.statistics[key])}"
        for key, label in LABELS.items()
        if key in fit.statistics.keys() - hidden
    )


def _impacts(fit: Fit) -> list[Block]:
    if not fit.has_spillovers:
        return ["Impacts are withheld, because rho is not admissible."] if "rho" in fit.terms else []
    table = fit.impacts()
    rows = [
        [str(name), *(cell for kind in KINDS for cell in (number(row[kind]), number(row[f"{kind}_se"], 4)))]
        for name, row in table.iterrows()
    ]
    notes = [f"Note: {note}" for note in table.attrs.get("notes", ()) if note not in fit.cautions]
    return [Table(["Impacts", "Direct", "s.e.", "Indirect", "s.e.", "Total", "s.e."], rows), *notes] if rows else []


def summarise(fit: Estimates) -> Document:
    blocks: list[Block] = [Heading(fit.title, 1), "\n".join([*sample_lines(fit), f"Standard errors: {fit.se_method}"])]
    if isinstance(fit, SystemFit):
        for name, equation in fit.equations.items():
            blocks += [
                Heading(f"Equation {name}"),
                coefficient_table(equation),
                _statistics_line(equation),
                *_impacts(equation),
            ]
        for title, matrix in (("Σ", fit.sigma), ("Correlations", fit.correlations)):
            blocks.append(
                Table([title, *fit.equations], [[str(name), *map(number, row)] for name, row in matrix.iterrows()])
            )
        lines = [SIGNIFICANCE]
    else:
        assert isinstance(fit, Fit)
        quartiles = [number(value) for value in np.quantile(fit.innovations, [0, 0.25, 0.5, 0.75, 1])]
        blocks += [Table(["", "Min", "1Q", "Median", "3Q", "Max"], [["Residuals", *quartiles]]), coefficient_table(fit)]
        lines = [SIGNIFICANCE, _statistics_line(fit)]
    if not math.isnan(fit.llf):
        lines.append(
            f"Log-likelihood = {fit.llf:.4f} ({fit.n_params} parameters), AIC = {fit.aic:.4f}, BIC = {fit.bic:.4f}"
        )
    blocks += [
        "\n".join(lines),
        *([tests_table(fit.tests)] if fit.tests else []),
        *(_impacts(fit) if isinstance(fit, Fit) else []),
    ]
    notes = dict.fromkeys([*fit.all_notes, *(note for test in fit.tests.values() for note in test.notes)])
    return Document([*blocks, *(["\n".join(f"Note: {note}" for note in notes)] if notes else [])])


def compare(fits: Sequence[Estimates] | Mapping[str, Estimates], digits: int = 4) -> Document:
    """Fits side by side, with standard errors in brackets.

    `.render("markdown")`, "latex" or "html" gives a table to paste.
    """
    named = list(fits.items()) if isinstance(fits, Mapping) else [(fit.estimator.upper(), fit) for fit in fits]
    if not named:
        raise OptionError("compare needs at least one fit.")
    columns = [
        {
            term: (value, error, p)
            for term, value, error, p in zip(fit.terms, fit.values, fit.bse, fit.pvalues, strict=True)
        }
        for _, fit in named
    ]
    terms = sorted(
        dict.fromkeys(term for column in columns for term in column), key=lambda term: (term == "lambda", term == "rho")
    )
    rows = []
    for term in terms:
        cells = [column.get(term, (math.nan,) * 3) for column in columns]
        label = ": ".join(term) if isinstance(term, tuple) else term
        rows.append([label, *(number(value, digits) + stars(p).strip(".") for value, _, p in cells)])
        rows.append(["", *("" if math.isnan(error) else f"({number(error, digits)})" for _, error, _ in cells)])
    rows.append(["n", *(str(fit.nobs) for _, fit in named)])
    rows.append(["R-squared", *(number(fit.statistics.get("r2"), digits) for _, fit in named)])
    comparable, reservations = _comparable([fit for _, fit in named])
    for label, key in (("Log-likelihood", "llf"), ("AIC", "aic"), ("BIC", "bic")):
        rows.append([label, *(f"{getattr(fit, key):.2f}" if fit in comparable else "" for _, fit in named)])
    return Document(
        [
            Table(["", *(str(name) for name, _ in named)], rows),
            "Standard errors in brackets. *** p < 0.001, ** p < 0.01, * p < 0.05.",
            *reservations,
        ]
    )


def _comparable(fits: Sequence[Estimates]) -> tuple[list[Estimates], list[str]]:
    """The fits whose likelihoods are shown, and why any are left out or should not be compared."""
    shown, reasons = [fit for fit in fits if not math.isnan(fit.llf)], []
    if len({fit.transformation for fit in shown}) > 1:
        shown = [fit for fit in shown if fit.transformation is None]
        reasons.append(
            "Likelihoods after Lee and Yu's transformation are left out: they are those of transformed data, and are "
            "comparable only among fits with the same effects and lee_yu."
        )
    if len({hasattr(fit, "as_linear") for fit in shown}) > 1:
        shown = [fit for fit in shown if not hasattr(fit, "as_linear")]
        reasons.append("The likelihood of least squares on Wy is left out: without ln|I - rho W| it is not comparable.")
    if len({fit.sorted_responses().tobytes() for fit in shown}) > 1:
        reasons.append("The fits have different responses or samples, so their likelihoods are not comparable.")
    return shown, reasons
