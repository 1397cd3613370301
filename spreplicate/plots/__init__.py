"""Plots. Each draws on `ax` if one is given, and returns its matplotlib Figure; none opens a window."""

from spreplicate.plots.canvas import literal as literal  # Released, though only a helper
from spreplicate.plots.fits import bootstrap_histograms, likelihood_profile, moran_scatter, normal, residuals, scatter
from spreplicate.plots.maps import cluster_map, neighbour_graph, quantile_map

__all__ = [
    "bootstrap_histograms",
    "cluster_map",
    "likelihood_profile",
    "moran_scatter",
    "neighbour_graph",
    "normal",
    "quantile_map",
    "residuals",
    "scatter",
]
