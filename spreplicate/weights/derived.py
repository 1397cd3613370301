"""Weights made from other weights. These use the links only."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import IntArray, sparse
from spreplicate.errors import WeightsError, check_count, listing
from spreplicate.reference.decorators import public
from spreplicate.tables.ids import locate
from spreplicate.weights.core import MAX_LINKS, Weights, as_weights
from spreplicate.weights.styles import normalise


@public
def higher_order(w: Weights, order: int, *, cumulative: bool = False) -> Weights:
    """Link the units that are a number of steps apart. Only the links of `w` count, not its weights.

    Parameters
    ----------
    order : int
        The number of steps.
    cumulative : bool
        Keep the nearer units too.

    Returns
    -------
    Weights

    Notes
    -----
    In R: ``spdep::nblag`` and ``nblag_cumul``.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models.

    Examples
    --------
    >>> sp.higher_order(sp.grid_weights(1, 4), 2).neighbours
    {1: [3], 2: [4], 3: [1], 4: [2]}
    """
    check_count("order", order)
    w = as_weights(w)
    step = normalise(w.sparse, "B")
    own = frontier = reached = sparse.eye_array(w.n, format="csr")
    for _ in range(min(order, w.n)):
        widened = normalise(sparse.csr_array(reached + frontier @ step), "B")
        frontier, reached = widened - reached, widened
    source = f"{w.source}, order {'1 to ' * cumulative}{order}"
    return Weights.from_matrix(reached - own if cumulative else frontier, w.index, w.style, source=source)


@public
def customised_weights(
    w: Weights, *, groups: "Mapping[Any, Any] | pd.Series[Any] | None" = None, pairs: Iterable[Sequence[Hashable]] = ()
) -> Weights:
    """Customised contiguity: the links of `w`, and more that go both ways.

    Parameters
    ----------
    groups : dict or Series or None
        An attribute by id. Units that share one are linked, and a unit without one joins no group.
    pairs : list of tuple
        Pairs of ids to link, such as the two ends of a ferry.

    Returns
    -------
    Weights

    Notes
    -----
    In R: ``spdep::union.nb``.

    References
    ----------
    Ramdhani (2015), chapter 3.

    Examples
    --------
    >>> sp.customised_weights(sp.grid_weights(1, 4), pairs=[(1, 4)]).neighbours[1]
    [2, 4]
    """
    w = as_weights(w)
    links = normalise(w.sparse, "B")
    if groups is not None:
        attribute = pd.Series(groups).dropna()
        codes = pd.factorize(attribute)[0]
        if np.sum(np.bincount(codes) ** 2) > MAX_LINKS:
            raise WeightsError(f"These groups would give more than the limit of {MAX_LINKS:,} links.")
        members = sparse.csr_array(
            (np.ones(len(codes)), (_positions(attribute.index, w), codes)), shape=(w.n, len(codes))
        )
        links = links + members @ members.T
    listed = [tuple(pair) for pair in pairs]
    if any(len(pair) != 2 for pair in listed):
        raise WeightsError("Each pair needs exactly two ids.")
    first, second = _positions([unit for pair in listed for unit in pair], w).reshape(-1, 2).T
    extra = sparse.csr_array((np.ones(len(first)), (first, second)), shape=links.shape)
    joined = (links + extra + extra.T).tocoo()
    apart = joined.row != joined.col
    return Weights.from_links(
        joined.row[apart], joined.col[apart], None, w.n, w.index, w.style, f"{w.source}, customised"
    )


def _positions(labels: Any, w: Weights) -> IntArray:
    positions, _ = locate(labels, w.index)
    if (positions < 0).any():
        raise WeightsError(f"These ids are not in {w.source}: {listing(pd.Index(labels)[positions < 0])}.")
    return positions
