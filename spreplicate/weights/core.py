"""The Weights type."""

import copy
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, IntArray, Sparse, sparse
from spreplicate.errors import WeightsError, check_choice, listing, warn
from spreplicate.files import PathLike
from spreplicate.numerics.jacobian import Jacobian
from spreplicate.numerics.logdet import END_MARGIN
from spreplicate.numerics.method import Algebra
from spreplicate.reference.decorators import documented
from spreplicate.tables.ids import Locator
from spreplicate.tables.maps import geo_module
from spreplicate.weights.styles import STYLES, normalise
from spreplicate.weights.writing import check_dense_size, write_weights

MAX_UNITS, MAX_LINKS = 20_000_000, 200_000_000
# Single precision, or six decimals, leaves standardised rows' sums within this of each other.
SUM_ROUNDING = 1e-5


UNNAMED = "unnamed island"


@dataclass(frozen=True)
class Listing:
    """What a file of links says about its units, and what it leaves open until it meets a table."""

    # The column of ids that its header names
    id_name: str = ""
    # If its units are numbered out of order, which order was taken: "number" or "file"
    order: str = ""
    # The last so many units are islands that it counts but does not name.
    unnamed: int = 0
    # Whether it has no count of its units, so that it may lack islands altogether
    may_omit_islands: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Weights:
    """Immutable sparse spatial weights, with an id for each unit.

    Make them with `read_weights`, a builder such as `knn_weights`, or `from_matrix`. The weights as given are
    kept, so a change of style loses nothing.

    Attributes
    ----------
    n, links : int
        The units, and the weights that are not 0.
    ids, islands : tuple
        Every unit's id in order, and those of the units without neighbours.
    style, source : str
        How the weights are scaled, and where they came from.
    sparse : csr_array
        The matrix in this style. It is read-only.
    neighbours : dict
        Each unit's neighbours, by id.
    cardinalities : array
        Their number.
    components : Series
        The connected group of each unit.
    is_symmetric : bool
        Whether every link is returned.
    s0, s1, s2 : float
        Cliff and Ord's constants.
    interval : tuple of float
        The admissible values of rho and lambda.
    notes : tuple of str
        What was noticed on reading or building them.

    Notes
    -----
    Any other attribute serves the package itself, and is not meant for users.

    In R: a ``listw`` of spdep.

    Examples
    --------
    >>> w = sp.grid_weights(2, 2, "rook")
    >>> w.neighbours
    {1: [2, 3], 2: [1, 4], 3: [1, 4], 4: [2, 3]}
    """

    _given: Sparse
    index: "pd.Index[Any]"
    style: str = "W"
    source: str = "the weights"
    notes: tuple[str, ...] = ()
    as_listed: Listing = Listing()

    def __post_init__(self) -> None:
        check_choice("style", self.style, STYLES)
        _freeze(self._given)

    @classmethod
    @documented
    def from_matrix(
        cls, matrix: Any, ids: Iterable[Hashable] | None = None, style: str = "W", *, source: str = "the weights"
    ) -> "Weights":
        """Weights from a square matrix, with no negative entry and 0 on the diagonal.

        Parameters
        ----------
        matrix : array or sparse matrix or DataFrame
            A DataFrame with the same labels on both sides brings its ids.
        source : str
            What messages and summaries call these weights.

        Returns
        -------
        Weights

        Notes
        -----
        In R: ``spdep::mat2listw``.

        Examples
        --------
        >>> sp.Weights.from_matrix([[0, 2], [1, 0]], ids=["a", "b"]).to_dense().tolist()
        [[0.0, 1.0], [1.0, 0.0]]
        """
        if isinstance(matrix, pd.DataFrame) and ids is None and set(matrix.index) == set(matrix.columns):
            ids, matrix = matrix.index, matrix[matrix.index]
        try:
            source_matrix: Any = matrix if sparse.issparse(matrix) else np.asarray(matrix)
            given: Any = sparse.csr_array(source_matrix, dtype=float, copy=True)
        except (TypeError, ValueError) as error:
            raise WeightsError(f"{source}: not a matrix of numbers ({error}).") from None
        n = given.shape[0]
        if given.shape != (n, n) or n < 2:
            raise WeightsError(
                f"{source}: the matrix must be square and at least 2 x 2, but its shape is {given.shape}."
            )
        index = pd.RangeIndex(1, n + 1) if ids is None else _id_index(ids)
        if len(index) != n:
            raise WeightsError(f"{source}: {len(index)} ids were given for {n} units.")
        if not index.is_unique or index.hasnans:
            raise WeightsError(
                f"{source}: ids are repeated or blank: {listing(index[index.duplicated() | index.isna()])}."
            )
        given.sum_duplicates()
        given.eliminate_zeros()
        if (bad := ~np.isfinite(given.data) | (given.data < 0)).any():
            rows = np.unique(given.tocoo().row[bad])
            raise WeightsError(
                f"{source}: weights must be finite and not negative. See the rows of {listing(index[rows])}."
            )
        if (own := given.diagonal() != 0).any():
            raise WeightsError(
                f"{source}: these units are their own neighbours: {listing(index[own])}. Set the diagonal to 0."
            )
        return cls(given, index, style, source)

    @classmethod
    def from_links(
        cls, origin: Any, target: Any, values: Any, n: int, ids: Iterable[Hashable] | None, style: str, source: str
    ) -> "Weights":
        """From the positions of linked units.

        With None for `values`, every link counts 1, however often it is listed.
        """
        links = (np.asarray(origin, dtype=np.int32), np.asarray(target, dtype=np.int32))
        matrix = sparse.csr_array((np.ones(len(origin)) if values is None else values, links), shape=(n, n))
        return cls.from_matrix(normalise(matrix, "B") if values is None else matrix, ids, style, source=source)

    @classmethod
    @documented
    def from_libpysal(cls, graph: Any, style: str = "W") -> "Weights":
        """Weights from libpysal.

        Parameters
        ----------
        graph : W or Graph
            Its ids and its order are kept.

        Returns
        -------
        Weights
        """
        ids = graph.id_order if hasattr(graph, "id_order") else graph.unique_ids
        return cls.from_matrix(graph.sparse, ids, style)

    def to_libpysal(self) -> Any:
        """A libpysal `W` with these weights, in this style and order."""
        pieces = np.split(self.sparse.data, self.sparse.indptr[1:-1])
        values = {unit: piece.tolist() for unit, piece in zip(self.ids, pieces, strict=True)}
        return geo_module("libpysal.weights").W(self.neighbours, values, id_order=list(self.ids), silence_warnings=True)

    @documented
    def write(self, path: PathLike) -> None:
        """Write the weights to a file, whole or not at all.

        Parameters
        ----------
        path : str or Path
            Ending in .gal, which holds the links only, or in .gwt or .csv, which hold the weights in this style.
        """
        write_weights(self.sparse, self.ids, path)

    @property
    def n(self) -> int:
        return len(self.index)

    @cached_property
    def ids(self) -> tuple[Any, ...]:
        return tuple(self.index.tolist())

    @cached_property
    def locate(self) -> Locator:
        return Locator(self.index)

    @cached_property
    def _styled(self) -> Sparse:
        return _freeze(normalise(self._given, self.style))

    @property
    def sparse(self) -> Sparse:
        """The matrix in this style. Its arrays are shared, and read-only."""
        return copy.copy(self._styled)

    @documented
    def to_dense(self) -> FloatArray:
        """The matrix in this style, as an array. It is refused beyond 20,000 units.

        Returns
        -------
        array
        """
        check_dense_size(self.n)
        return self.sparse.toarray()

    @property
    def links(self) -> int:
        return int(self._given.nnz)

    @property
    def cardinalities(self) -> IntArray:
        return np.diff(self._given.indptr)

    @property
    def neighbours(self) -> dict[Any, list[Any]]:
        ids, pieces = self.ids, np.split(self._given.indices, self._given.indptr[1:-1])
        return {unit: [ids[j] for j in piece] for unit, piece in zip(ids, pieces, strict=True)}

    @cached_property
    def islands(self) -> tuple[Any, ...]:
        is_island = self.cardinalities == 0
        return tuple(self.index[is_island].tolist()) if is_island.any() else ()

    @property
    def components(self) -> "pd.Series[int]":
        """The connected group of each unit, with links followed in both directions."""
        from scipy.sparse.csgraph import connected_components

        return pd.Series(connected_components(self._given.copy(), directed=False)[1], index=self.index)

    @property
    def is_symmetric(self) -> bool:
        """Whether every link is returned. Row-standardised weights can be so without the matrix being symmetric."""
        pattern = normalise(self._given, "B")
        return bool((pattern - pattern.T).nnz == 0)

    @cached_property
    def _row_sum_range(self) -> tuple[float, float]:
        sums = np.asarray(self.sparse @ np.ones(self.n))
        return float(sums.min()), float(sums.max())

    @property
    def has_constant_row_sums(self) -> bool:
        return self.spread_of_row_sums <= 1e-12

    @property
    def spread_of_row_sums(self) -> float:
        """The gap between the largest and the smallest row sum, as a share of the largest."""
        least, most = self._row_sum_range
        return 1 - least / most if most else 0.0

    @property
    def lags_the_constant(self) -> bool:
        """Whether W times a constant is a regressor of its own. As in spatialreg, it never is under style W."""
        return self.style != "W" and self.spread_of_row_sums > SUM_ROUNDING

    @property
    def s0(self) -> float:
        return float(self.sparse.data.sum())

    @property
    def s1(self) -> float:
        return float(np.sum((self.sparse + self.sparse.T).data ** 2) / 2)

    @property
    def s2(self) -> float:
        return float(np.sum((self.sparse.sum(axis=0) + self.sparse.sum(axis=1)) ** 2))

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The admissible values of rho and lambda: the interval around 0 on which I - rho W is invertible.

        It is the whole line if no chain of links returns to its start. Where W has cycles but no negative real
        eigenvalue, as on a one-way ring, the lower end mirrors the upper one.
        """
        jacobian = self.jacobian()
        return jacobian.end(-1), jacobian.end(+1)

    @documented
    def admits(self, value: float) -> bool:
        """Whether rho or lambda may take a value. Row sums usually settle that without the spectrum.

        Parameters
        ----------
        value : float
            The value.

        Returns
        -------
        bool
            Whether it lies inside `interval`.
        """
        nudged = value * (1 + END_MARGIN / 2)
        if abs(nudged) * self._row_sum_range[1] < 1:
            return True
        return bool(abs(nudged) < abs(self.jacobian().end(1 if value > 0 else -1)))

    def jacobian(self) -> Jacobian:
        """The algebra of I - rho W, for the estimators' use."""
        return self._algebra.jacobian()

    @cached_property
    def _algebra(self) -> Algebra:
        return Algebra(self.sparse)

    @documented
    def with_style(self, style: str) -> "Weights":
        """The same links and given weights, scaled another way.

        Returns
        -------
        Weights
        """
        return replace(self, style=style)

    def transpose(self) -> "Weights":
        """The transpose of the matrix in this style."""
        return replace(self, _given=self.sparse.T.tocsr(copy=True), style="raw", source=f"{self.source}, transposed")

    @documented
    def subset(self, ids: Iterable[Hashable]) -> "Weights":
        """Some of the units, standardised again.

        Parameters
        ----------
        ids : sequence
            The units to keep, in the order wanted.

        Returns
        -------
        Weights
        """
        wanted = _id_index(ids)
        positions, _ = self.locate(wanted)
        if (bad := (positions < 0) | pd.Index(positions).duplicated()).any():
            raise WeightsError(f"These ids are repeated, or are not in {self.source}: {listing(wanted[bad])}.")
        return self.take(positions)

    def take(self, positions: IntArray) -> "Weights":
        given = self._given[positions][:, positions]
        return replace(self, _given=given, index=self.index[positions], as_listed=Listing())

    def with_islands(self, ids: Iterable[Hashable]) -> "Weights":
        """With these units in the place of its unnamed islands, or added as new ones."""
        index = _id_index([*self.ids[: self.n - self.as_listed.unnamed], *ids])
        given: Any = self._given.copy()
        given.resize((len(index), len(index)))
        return replace(self, _given=given, index=index, as_listed=Listing())

    @documented
    def describe(self) -> dict[str, Any]:
        """The links, islands, constants and admissible interval.

        Returns
        -------
        dict
            What ``spreplicate weights describe`` prints.
        """
        counts = self.cardinalities
        return {
            "source": self.source,
            "style": self.style,
            "n": self.n,
            "links": self.links,
            "percent_nonzero": 100 * self.links / self.n**2,
            "min_neighbours": int(counts.min()),
            "mean_neighbours": float(counts.mean()),
            "max_neighbours": int(counts.max()),
            "symmetric": self.is_symmetric,
            "islands": list(self.islands),
            "components": int(self.components.nunique()),
            "s0": self.s0,
            "s1": self.s1,
            "s2": self.s2,
            "interval": list(self.interval) if self.links else None,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return f"Weights({self.source}: {self.n} units, {self.links} links, style {self.style} ({STYLES[self.style]}))"


def as_weights(given: Any) -> Weights:
    """Weights as they are, or libpysal's W or Graph row-standardised, as a file would be."""
    if isinstance(given, Weights):
        return given
    if not hasattr(given, "sparse") or not (hasattr(given, "id_order") or hasattr(given, "unique_ids")):
        raise WeightsError(f"Expected Weights, not {type(given).__name__}. Use read_weights or Weights.from_matrix.")
    weights = Weights.from_libpysal(given)
    if np.allclose(weights.sparse.data, weights._given.data):
        return weights
    note = 'The libpysal weights were row-standardised. Weights.from_libpysal(w, style="raw") keeps them as they are.'
    return replace(weights, notes=(warn(note),))


def _id_index(ids: Any) -> "pd.Index[Any]":
    values = ids if isinstance(ids, pd.Index | pd.Series | np.ndarray | range) else list(ids)
    index = pd.Index(values, tupleize_cols=False, copy=True).rename(None)
    # Maps store whole numbers as floats, which would print as 4.0.
    is_whole = index.dtype.kind == "f" and all(value.is_integer() and abs(value) < 2**53 for value in index)
    return index.astype(np.int64) if is_whole else index


def _freeze(matrix: Sparse) -> Sparse:
    matrix.sum_duplicates()  # SciPy would otherwise sort the indices in place later.
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix
