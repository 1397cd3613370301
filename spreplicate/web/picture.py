"""The neighbours, drawn."""

import io

import numpy as np
from scipy.sparse.csgraph import shortest_path

from spreplicate.arrays import FloatArray
from spreplicate.audit.propose.drafts import Proposal
from spreplicate.plots import neighbour_graph
from spreplicate.weights.core import Weights

MOST_UNITS, MOST_LINKS = 1500, 30_000


def can_be_drawn(proposal: Proposal) -> bool:
    weights = proposal.inputs.weights
    return weights is not None and 2 < weights.n <= MOST_UNITS and 0 < weights.links <= MOST_LINKS


def neighbours_png(proposal: Proposal) -> io.BytesIO:
    inputs, weights = proposal.inputs, proposal.inputs.weights
    assert weights is not None
    figure = neighbour_graph(weights, inputs.centres() if inputs.draft.has_map else _laid_out(weights))
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=130, bbox_inches="tight")
    content.seek(0)
    return content


def _laid_out(weights: Weights) -> FloatArray:
    """Without a map: points whose distances come nearest to the numbers of steps between units."""
    steps = shortest_path(weights.sparse, directed=False, unweighted=True)
    squares = np.where(np.isfinite(steps), steps, steps[np.isfinite(steps)].max() + 1) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    return np.asarray(vectors[:, [-1, -2]] * np.sqrt(np.abs(values[[-1, -2]])))
