"""The weights that authors build from points: nearest neighbours, bands, and powers of distance.

Costs here are log10 of the odds against a choice, by how often works make it. They only order the choices.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.inputs.choice import Choice
from spreplicate.audit.inputs.hints import Hints
from spreplicate.weights.points import EARTH_RADIUS_KM, METRIC_WORDS, could_be_degrees, least_band

_NEIGHBOURS = {4: 0.8, 5: 0.8, 3: 0.9, 2: 1.1, 6: 1.1, 1: 1.3, 8: 1.3, 7: 1.4, 10: 1.4}
_POWERS = {1.0: 0.6, 2.0: 0.9, 3.0: 1.8, 4.0: 1.8}
_METRICS = {"planar": 0.0, "great_circle": 0.3, "ellipsoidal": 0.6}
_LEAST_BAND, _SYMMETRIC = 0.9, 0.6
# What a choice costs when the text has its number, and how much less when the text speaks of its kind
_MENTIONED, _ON_TOPIC = 0.5, 0.5
# With more units than these, weights that link all pairs are offered only if the text speaks of them, and never.
_DENSE_UNPROMPTED, _DENSE_AT_MOST = 600, 3500
_FEET_IN_A_KILOMETRE = 3280.8333


@dataclass(frozen=True)
class Points:
    """`choice` has the settings that lead to these points, one for each unit."""

    choice: Choice
    xy: FloatArray
    # None where no coordinate system is known
    is_in_degrees: bool | None = None

    @property
    def metrics(self) -> list[str]:
        is_in_degrees = self.is_in_degrees is not False and could_be_degrees(self.xy)
        return list(_METRICS) if is_in_degrees else ["planar"]


def distance_choices(points: Points, hints: Hints) -> Iterator[Choice]:
    for metric in points.metrics:
        measured = Choice({"metric": metric}, METRIC_WORDS[metric], 0 if metric in hints.topics else _METRICS[metric])
        kinds = [*_nearest(points, metric, hints), *_bands(points, metric, hints), *_powers(points, metric, hints)]
        yield from (kind.combined(measured).combined(points.choice) for kind in kinds)


def _discount(topic: str, hints: Hints) -> float:
    return _ON_TOPIC if topic in hints.topics else 0.0


def _nearest(points: Points, metric: str, hints: Hints) -> Iterator[Choice]:
    # The ellipsoid seldom changes which neighbours are nearest.
    surcharge = 0.8 if metric == "ellipsoidal" else 0.0
    symmetric = Choice({"symmetric": True}, "made symmetric", 0.1 if "symmetric" in hints.topics else _SYMMETRIC)
    for k, cost in (_NEIGHBOURS | dict.fromkeys(hints.neighbours, _MENTIONED)).items():
        if k < len(points.xy) - 1:
            words = "the nearest neighbour" if k == 1 else f"the {k} nearest neighbours"
            nearest = Choice({"build": "knn", "k": k}, words, cost + surcharge - _discount("knn", hints))
            yield from (nearest, nearest.combined(symmetric))


def _bands(points: Points, metric: str, hints: Hints) -> Iterator[Choice]:
    discount, least = _discount("band", hints), least_band(points.xy, metric)
    if least > 0:
        words = f"the least band that leaves no island ({least:.6g})"
        yield Choice({"build": "band", "cutoff": least}, words, _LEAST_BAND - discount)
    for cutoff, words in _cutoffs(points, metric, hints).items():
        settings = {"build": "band", "cutoff": cutoff, "islands": "allow"}
        yield Choice(settings, f"a band of {words}", _MENTIONED - discount)


def _cutoffs(points: Points, metric: str, hints: Hints) -> dict[float, str]:
    """The distances that the text mentions, in the metric's units, if they link some of the points but not all."""
    factors = [1.0]
    if metric == "planar":
        factors = [] if len(points.metrics) > 1 else [1000.0, 1.0, _FEET_IN_A_KILOMETRE]
    found = {band: f"{band:g}" for band in hints.bare_bands}
    extent = float(np.hypot(*np.ptp(points.xy, axis=0)))
    if metric != "planar":
        extent = np.radians(extent) * EARTH_RADIUS_KM
    shortest = extent / np.sqrt(len(points.xy)) / 10
    for length in hints.kilometres:
        if cutoff := next((length * factor for factor in factors if shortest < length * factor < extent), None):
            found[cutoff] = f"{length:g} km"
    return {cutoff: words for cutoff, words in found.items() if shortest < cutoff < extent}


def _powers(points: Points, metric: str, hints: Hints) -> Iterator[Choice]:
    if len(np.unique(points.xy, axis=0)) < len(points.xy):  # Coincident points would weigh infinitely.
        return
    discount = max(_discount("inverse", hints), _discount("power", hints))
    links_all = len(points.xy) <= (_DENSE_AT_MOST if discount else _DENSE_UNPROMPTED)
    reaches = [Choice({}, "", 0.0)] if links_all else []
    for cutoff, words in _cutoffs(points, metric, hints).items():
        reaches.append(Choice({"cutoff": cutoff, "islands": "allow"}, f"within {words}", 0.3))
    if (least := least_band(points.xy, metric)) > 0:
        reaches.append(Choice({"cutoff": least}, f"within the least band that leaves no island ({least:.6g})", 0.8))
    for power, cost in (_POWERS | dict.fromkeys(hints.powers, _MENTIONED)).items():
        decay = Choice({"build": "power", "power": power}, f"distance to the power -{power:g}", cost - discount)
        if power == 1:
            decay = Choice({"build": "inverse"}, "inverse distance", min(cost, _MENTIONED + 0.1) - discount)
        yield from (decay.combined(reach) for reach in reaches)
