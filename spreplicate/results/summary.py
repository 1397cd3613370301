"""The parts of a summary that every kind of result prints alike."""

from collections.abc import Mapping

import pandas as pd

from spreplicate.design.core import Design
from spreplicate.document.core import Table, number, p_value, stars
from spreplicate.results.impacts import KINDS
from spreplicate.weights.styles import STYLES

LABELS = {
    "sigma2": "σ²",
    "r2": "R²",
    "adj_r2": "Adjusted R²",
    "r2_within": "Within R²",
    "r2_weighted": "Weighted R²",
    "corr2": "Squared correlation",
    "theta": "θ",
    "theta_time": "θ of the periods",
    "theta_total": "θ of the grand mean",
    "sigma2_mu": "σ²_μ",
    "sigma2_time": "σ²_τ",
    "sigma2_eps": "σ²_ε",
    "scale": "Robust scale",
    "mse": "Weighted MSE",
    "implied_rho": "1 - exp(alpha)",
    "largest_root": "Largest root",
    "iterations": "Iterations",
}
SIGNIFICANCE = "Signif. codes: *** 0.001, ** 0.01, * 0.05, . 0.1"


def weights_lines(design: Design) -> list[str]:
    if design.weights is None:
        return ["Weights: none"]
    lines = []
    for label, used in (("Weights", design.weights), ("Error weights", design.error_weights)):
        if used is not None:
            islands = f"; {len(used.islands)} islands, whose lags are 0" if used.islands else ""
            style = f"style {used.style} ({STYLES[used.style]})"
            lines.append(f"{label}: {used.source}, {style}, {used.links} links{islands}")
    caution = ": their order must be that of the weights" if design.layout.id is None else ""
    return [*lines, f"Rows matched {design.layout.matching}{caution}"]


def coefficient_table(columns: pd.DataFrame, ratio: str) -> Table:
    """`columns` are the estimates, their errors, their ratios, named "z" or "t", and the p-values."""
    rows = [
        [str(term), number(value, 6), number(error), number(t, 4), p_value(p), stars(p)]
        for term, value, error, t, p in columns.itertuples()
    ]
    return Table(["", "Estimate", "Std. Error", f"{ratio} value", f"Pr(>|{ratio}|)", ""], rows, "lrrrrl")


def statistics_line(statistics: Mapping[str, float]) -> str:
    return ", ".join(f"{label} = {number(statistics[key])}" for key, label in LABELS.items() if key in statistics)


def impacts_table(impacts: pd.DataFrame) -> Table:
    rows = [
        [str(name), *(cell for kind in KINDS for cell in (number(row[kind]), number(row[f"{kind}_se"], 4)))]
        for name, row in impacts.iterrows()
    ]
    return Table(["Impacts", "Direct", "s.e.", "Indirect", "s.e.", "Total", "s.e."], rows)
