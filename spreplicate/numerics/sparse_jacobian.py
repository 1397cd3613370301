"""The algebra of I - rho W for large sparse weights.

An approximation over the whole interval (survey.py) finds where a likelihood peaks. A few exact factorisations then
correct it around each peak (patch.py), until its value, slope and curvature there can be trusted.
"""

from functools import cached_property

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.numerics import ends
from spreplicate.numerics.factor import Factor, Factoriser
from spreplicate.numerics.jacobian import Inverse
from spreplicate.numerics.logdet import END_MARGIN, LogDet
from spreplicate.numerics.patch import Surroundings, patched
from spreplicate.numerics.structure import Structure
from spreplicate.numerics.survey import SERIES_REACH, continued_downwards, scanned_logdet, series_logdet

# A bound on the radius that may be this much too high would leave too much of the interval unsurveyed.
LOOSE_BOUND = 1.05
# A series whose doubt at its reach exceeds this for each unit says nothing. Long one-way chains of links cause that.
USELESS_DOUBT = 0.5
# Above this share of 1 / radius, the series converges too slowly to be the base of a patch.
SERIES_TOP = 0.95
# The factor at a rho this near, as a share of the room, serves for solves: one correction leaves the share's square.
NEAR_FACTOR = 1e-4


class Outline:
    """What is known of the log-determinant over the whole interval. It depends on W alone, and holds no factor."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    @property
    def is_symmetric(self) -> bool:
        return self.structure.cyclic_form is not None

    def factoriser(self) -> Factoriser:
        return Factoriser(self.structure.cyclic, self.structure.cyclic_form)

    @cached_property
    def _radius_estimates(self) -> tuple[float, float]:
        if root := self.structure.row_sum_root:
            return root, root
        return ends.radius_estimates(self.structure.cyclic)

    @cached_property
    def radius(self) -> float:
        bound = self._radius_estimates[1]
        return self.structure.row_sum_root or ends.exact_radius(self.structure.cyclic, self.factoriser(), bound)

    @cached_property
    def radius_bound(self) -> float:
        """The radius or a little more, which mostly takes no factorisation."""
        estimate, bound = self._radius_estimates
        return bound if bound < LOOSE_BOUND * estimate else self.radius

    @cached_property
    def lowest_root(self) -> float:
        return ends.walk_to_lowest_root(self.structure.cyclic, self.factoriser(), self.radius_bound)

    def end(self, side: int) -> float:
        if side < 0 and self.lowest_root:
            return 1 / self.lowest_root
        return ends.interval_end(side, self.radius, 0.0)

    @property
    def scale(self) -> float:
        return self.structure.scale(self.radius_bound)

    @cached_property
    def series(self) -> LogDet | None:
        form, cyclic = self.structure.cyclic_form, self.structure.cyclic
        series = series_logdet(form.matrix if form else cyclic, self.is_symmetric, self.radius_bound, self.scale)
        is_useful = series.value_error(SERIES_REACH / self.radius_bound) < USELESS_DOUBT * cyclic.shape[0]
        return series if is_useful else None

    @cached_property
    def survey(self) -> LogDet:
        if self.series is None:
            return self.scan
        form = self.structure.cyclic_form
        matrix = form.matrix if form else self.structure.cyclic
        return continued_downwards(self.series, matrix, self.is_symmetric, self.radius_bound)

    @cached_property
    def scan(self) -> LogDet:
        factoriser = self.factoriser()
        return scanned_logdet(lambda rho: factoriser.at(rho).logdet(), self.end(-1), self.end(+1), self.scale)


class SparseJacobian:
    """One fit's factorisations. They are large, and later ones build on earlier ones, so fits do not share them."""

    is_exact = is_dense = False

    def __init__(self, outline: Outline) -> None:
        self._outline, self.structure, self.matrix = outline, outline.structure, outline.structure.matrix
        self._exact: dict[float, float] = {}
        # The last node, its room and its factor
        self._latest: tuple[float, float, Factor] | None = None

    def end(self, side: int) -> float:
        return self._outline.end(side)

    def survey(self) -> LogDet:
        return self._outline.survey

    def scan(self) -> LogDet:
        return self._outline.scan

    @cached_property
    def _factoriser(self) -> Factoriser:
        return self._outline.factoriser()

    def _surroundings(self, rho: float) -> Surroundings:
        outline, cyclic = self._outline, self.structure.cyclic
        share = rho * outline.radius_bound
        if outline.series is not None and -SERIES_REACH <= share <= SERIES_TOP:
            return Surroundings(rho, outline.series, (1 - abs(share)) / outline.radius_bound, cyclic)
        # Without a series, the base is the one term that makes the function fall at the nearer end.
        if rho > 0:
            roots, lower, upper = [outline.radius], -1 / outline.radius, outline.end(+1)
            room = upper - rho
        else:
            roots, lower, upper = [outline.lowest_root], outline.end(-1), 1 / outline.radius_bound
            room = rho - lower if outline.is_symmetric else self._room_among_complex_roots(rho)
        base = LogDet(np.array(roots), (1 - END_MARGIN) * lower, (1 - END_MARGIN) * upper, outline.scale)
        # Eigenvalues spread evenly round a circle, the worst case, give Σ 1 / d² about this size.
        least_curvature = 0.0 if outline.is_symmetric else float(np.sum(cyclic.data**2)) * max(1, outline.scale / room)
        return Surroundings(rho, base, room, cyclic, least_curvature)

    def _room_among_complex_roots(self, rho: float) -> float:
        self._latest = None
        distance, _ = ends.nearest_singularity(self.structure.cyclic, self._factoriser.at(rho).solve)
        # No singularity lies within 1 / radius of 0, however far from normal G is.
        return max(ends.SAFE_SHARE * distance, 1 / self._outline.radius_bound - abs(rho))

    def refine(self, rho: float) -> LogDet:
        around = self._surroundings(rho)
        while (node := around.free_node(self._exact)) is not None:
            factor = self._factoriser.at(node)
            self._exact[node], self._latest = factor.logdet(), (node, around.room, factor)
            if len(around.near_nodes(self._exact)) >= around.nodes_to_start:
                break
        return patched(around, self._exact)

    def solver(self, rho: float) -> Inverse:
        if rho == 0:
            return Inverse(lambda values, _: values)
        if self.structure.cyclic is not self.matrix:
            return Inverse(Factoriser(self.matrix, None).at(rho).solve)
        latest, self._latest = self._latest, None
        if latest is not None and abs(rho - latest[0]) < NEAR_FACTOR * latest[1]:
            inverse = self._corrected(rho, *latest)
        else:
            inverse = Inverse(self._factoriser.at(rho).solve)
        self._factoriser.keep_latest()
        return inverse

    def _corrected(self, rho: float, node: float, room: float, factor: Factor) -> Inverse:
        """The inverse at rho from the factor at a node beside it, by a step of iterative refinement."""

        def solve(values: FloatArray, transpose: bool) -> FloatArray:
            rough = factor.solve(values, transpose)
            lagged = (self.matrix.T if transpose else self.matrix) @ rough
            return rough + (rho - node) * factor.solve(lagged, transpose)

        return Inverse(solve, rough=factor.solve, rough_error=abs(rho - node) / room)
