"""The options that choose robust, clustered or HAC standard errors."""

import math
from collections.abc import MutableMapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from spreplicate.design.core import Design
from spreplicate.errors import DataError, OptionError, check_choice, check_count
from spreplicate.models.swept_effects import SweptEffects
from spreplicate.numerics.sandwich import KERNELS, SANDWICHES, Sandwich, kernel_matrix

# With fewer clusters or periods than this, tests from these errors reject too often.
FEW_CLUSTERS = 30
MOST_KERNEL_PAIRS = 100_000_000
# The forms of White's errors that allow for the regressors, and so for fixed effects
COUNTING_EFFECTS = ("HC1", "HC2", "HC3")
# The kinds of vcov that each option serves. The rest are those of "hac".
_BELONGS_TO = {
    "cluster": ("cluster",),
    "small_sample": ("cluster",),
    "max_lag": ("driscoll_kraay",),
    "count_effects": COUNTING_EFFECTS,
}


class ClusterOptions(TypedDict, total=False):
    cluster: str | None
    small_sample: bool
    max_lag: int | None
    count_effects: bool


class HacOptions(TypedDict, total=False):
    hac_coordinates: Sequence[str]
    hac_kernel: str
    hac_neighbours: int | None
    hac_cutoff: float | None


@dataclass(frozen=True)
class ErrorChoice:
    vcov: str | None = None
    cluster: str | None = None
    small_sample: bool = False
    max_lag: int | None = None
    hac_coordinates: Sequence[str] = ()
    hac_kernel: str = "triangular"
    hac_neighbours: int | None = None
    hac_cutoff: float | None = None
    count_effects: bool = True

    def __post_init__(self) -> None:
        for option in fields(self)[1:]:
            kinds = _BELONGS_TO.get(option.name, ("hac",))
            if getattr(self, option.name) not in (option.default, []) and self.vcov not in kinds:
                named = " or ".join(f'"{kind}"' for kind in kinds)
                raise OptionError(f"{option.name} belongs to vcov={named}.")
        if self.vcov == "hac" and (isinstance(self.hac_coordinates, str) or len(self.hac_coordinates) != 2):
            raise OptionError('vcov="hac" needs two columns of coordinates, as in hac_coordinates=["x", "y"].')

    @classmethod
    def taken_from(cls, options: MutableMapping[str, Any] | Any, vcov: str | None) -> "ErrorChoice":
        """Removes its own keys from the options."""
        return cls(vcov, **{own.name: options.pop(own.name) for own in fields(cls)[1:] if own.name in options})

    @property
    def columns(self) -> tuple[str, ...]:
        return (*filter(None, [self.cluster]), *self.hac_coordinates)

    @property
    def is_robust(self) -> bool:
        return self.vcov in SANDWICHES

    @property
    def options(self) -> dict[str, Any]:
        """What a fit keeps, so that a test can fit another model with the same errors."""
        return asdict(self) if self.is_robust else {}

    def sandwich(
        self, design: Design, effects: str = "pooled", *, transformed: bool = False
    ) -> tuple[Sandwich, str, tuple[str, ...]]:
        """Also the errors' description, and any caution. `transformed` marks Lee and Yu's likelihood."""
        kind, periods, swept = str(self.vcov), len(design.y), SweptEffects(design, effects)
        if not self.count_effects and not swept.count:
            raise OptionError('count_effects applies to fixed effects: effects="unit", "time" or "twoway".')
        if kind == "cluster":
            sandwich, description, cautions = self._clustered(design)
            assert sandwich.clusters is not None
            return sandwich, description, (*cautions, *swept.cluster_cautions(sandwich.clusters))
        if kind == "hac":
            return self._spatial(design)
        if kind != "driscoll_kraay":
            return self._white(swept, transformed)
        if periods < 3:
            raise OptionError('vcov="driscoll_kraay" needs a panel of at least 3 periods.')
        max_lag = math.floor(periods**0.25) if self.max_lag is None else self.max_lag
        if not isinstance(max_lag, int) or not 0 <= max_lag < periods:
            raise OptionError(f"max_lag must be a whole number from 0 to {periods - 1}, not {max_lag!r}.")
        cautions = (*_few(periods, "periods"), *(design.layout.gap_notes() if max_lag else ()))
        return Sandwich(kind, max_lag=max_lag), f"{SANDWICHES[kind]}, up to lag {max_lag}", cautions

    def _white(self, swept: SweptEffects, transformed: bool) -> tuple[Sandwich, str, tuple[str, ...]]:
        kind = str(self.vcov)
        if not swept.count:
            return Sandwich(kind), SANDWICHES[kind], ()
        if not self.count_effects or (kind == "HC0" and not transformed):
            return Sandwich(kind), f"{SANDWICHES[kind]}, not counting the fixed effects", swept.uncounted_cautions(kind)
        leverage = swept.leverage() if kind in ("HC2", "HC3") else 0.0
        sandwich = Sandwich(kind, absorbed=swept.count, effects_leverage=leverage)
        return sandwich, f"{SANDWICHES[kind]}, counting the fixed effects", swept.counted_cautions(kind)

    def _clustered(self, design: Design) -> tuple[Sandwich, str, tuple[str, ...]]:
        if self.cluster is not None:
            labels = design.carried[self.cluster]
        elif design.unbalanced is not None:
            labels = design.unbalanced.unit[None]
        elif len(design.y) > 1:
            labels = np.broadcast_to(np.arange(design.y.shape[1]), design.y.shape)
        else:
            raise OptionError('vcov="cluster" needs a column as cluster=, or a panel to cluster by unit. Or use "HC1".')
        codes, found = pd.factorize(labels.ravel())
        if len(found) < 2:
            raise DataError(f'"{self.cluster}" has one value only, so it forms no clusters.')
        name = f'clustered by "{self.cluster}"' if self.cluster else SANDWICHES["cluster"]
        sandwich = Sandwich("cluster", codes.reshape(design.y.shape), self.small_sample)
        return sandwich, name + ", with the small-sample factor" * self.small_sample, _few(len(found), "clusters")

    def _spatial(self, design: Design) -> tuple[Sandwich, str, tuple[str, ...]]:
        from scipy.spatial import KDTree

        check_choice("hac_kernel", self.hac_kernel, KERNELS)
        if design.layout.time is not None:
            raise OptionError('vcov="hac" is for a cross-section. In a panel, use "driscoll_kraay".')
        points = np.column_stack([design.carried_numbers(name)[0] for name in self.hac_coordinates])
        neighbours, n = self.hac_neighbours, len(points)
        if self.hac_cutoff is None:
            neighbours = math.ceil(n ** (1 / 3)) if neighbours is None else neighbours
            check_count("hac_neighbours", neighbours)
            pairs, reach = n * neighbours, f"each unit's {neighbours} nearest"
        elif neighbours is not None or not 0 < self.hac_cutoff < math.inf:
            raise OptionError("Give hac_neighbours or a positive hac_cutoff, and not both.")
        else:
            tree = KDTree(points)
            pairs, reach = int(tree.count_neighbors(tree, self.hac_cutoff)), f"a distance of {self.hac_cutoff:g}"
        if (neighbours or 0) >= n or pairs > MOST_KERNEL_PAIRS:
            raise OptionError(f"The kernel is too wide: it takes fewer than {n} neighbours, and 100 million pairs.")
        sandwich = Sandwich("hac", kernel=kernel_matrix(points, self.hac_kernel, neighbours, self.hac_cutoff))
        return sandwich, f"{SANDWICHES['hac']}, with a {self.hac_kernel} kernel over {reach}", ()


def _few(count: int, kind: str) -> tuple[str, ...]:
    note = (
        f"These standard errors rest on only {count} {kind}, so they tend to be too small, and tests reject too often."
    )
    return (note,) * (count < FEW_CLUSTERS)
