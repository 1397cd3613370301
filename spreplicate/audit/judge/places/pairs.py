"""Two slips at once. Where they lie apart, what they do to the equations adds up."""

from collections.abc import Iterator, Sequence

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.judge.places.cells import Responses
from spreplicate.audit.judge.places.screened import Screened
from spreplicate.audit.judge.places.suspects import Suspect
from spreplicate.numerics.misfit import best_amounts

MOST_DISCRETE, MOST_CELLS = 20_000, 400
# A pair's two effects add up only roughly, so the sum of squares is held to this share of its gap.
ROUGHLY = 0.003
STEPS = 6


def likeliest_pairs(
    screened: Sequence[Screened], responses: Sequence[Responses], constant: FloatArray, limit: float, most: int
) -> Iterator[Suspect]:
    kinds = [own for own in screened if len(own.changes) <= MOST_DISCRETE / 4 and np.isfinite(own.changes).any()]
    scale = np.maximum(1, ROUGHLY * np.abs(constant))
    if kinds and sum(len(own.changes) for own in kinds) <= MOST_DISCRETE and len(constant) > 3:
        yield from _of_discrete(kinds, constant, scale, limit, most)
    if 1 < sum(len(own.rows) for own in responses) <= MOST_CELLS and len(constant) > 4:
        yield from _of_values(responses, constant, scale, limit, most)


def _of_discrete(
    kinds: Sequence[Screened], constant: FloatArray, scale: FloatArray, limit: float, most: int
) -> Iterator[Suspect]:
    from scipy.spatial import KDTree

    places = [(own, i) for own in kinds for i in np.flatnonzero(np.isfinite(own.changes).all(axis=1)).tolist()]
    changes = np.array([own.changes[i] for own, i in places]) / scale
    # Each edit's best partner is the one nearest to what it leaves open.
    found = KDTree(changes).query(-constant / scale - changes, distance_upper_bound=limit)
    misfits, partners = map(np.asarray, found)
    pairs: dict[tuple[int, ...], float] = {}
    for i in np.argsort(misfits)[: 2 * most].tolist():
        if np.isfinite(misfits[i]) and partners[i] != i:
            pairs.setdefault(tuple(sorted((i, int(partners[i])))), float(misfits[i]))
    for pair, misfit in list(pairs.items())[:most]:
        yield Suspect(tuple(places[i][0].edit(places[i][1]) for i in pair), len(places) ** 2 / 2, misfit)


def _of_values(
    responses: Sequence[Responses], constant: FloatArray, scale: FloatArray, limit: float, most: int
) -> Iterator[Suspect]:
    places = [(own, cell) for own in responses for cell in range(len(own.rows))]
    linear, quadratic = (
        np.vstack([getattr(own, part) for own in responses]) / scale for part in ("linear", "quadratic")
    )
    pairs, constant = np.array(np.triu_indices(len(places), 1)), constant / scale
    alone, linear, quadratic = (
        best_amounts(constant, linear, quadratic)[0][pairs][..., None],
        linear[pairs],
        quadratic[pairs],
    )
    # A pair's misfit has several valleys, so the steps start from no change, and from half of what each would be alone.
    (near, near_misfits), (far, far_misfits) = (
        _descended(constant, linear, quadratic, own * alone) for own in (0, 0.5)
    )
    amounts, misfits = np.where((near_misfits < far_misfits)[:, None], near, far), np.minimum(near_misfits, far_misfits)
    for i in np.argsort(misfits)[:most]:
        if misfits[i] <= limit:
            edits = (
                places[j][0].value(places[j][1], float(own))
                for j, own in zip(pairs[:, i], amounts[:, i, 0], strict=True)
            )
            yield Suspect(tuple(edits), len(misfits), float(misfits[i]))


def _descended(
    constant: FloatArray, linear: FloatArray, quadratic: FloatArray, amounts: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Gauss and Newton's steps for all pairs together: their amounts, and their misfits."""

    def left() -> FloatArray:
        return np.asarray(constant + np.sum(amounts * (linear + amounts * quadratic), axis=0))

    with np.errstate(all="ignore"):
        for _ in range(STEPS):
            slopes = linear + 2 * amounts * quadratic
            (a, b), (_, d) = np.einsum("ipe,jpe->ijp", slopes, slopes)
            first, second = np.sum(slopes * left(), axis=2)
            amounts -= (np.array([d * first - b * second, a * second - b * first]) / (a * d - b**2))[..., None]
        return amounts, np.nan_to_num(np.linalg.norm(left(), axis=1), nan=np.inf)
