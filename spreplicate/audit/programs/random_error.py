"""Random effects with a spatial error, by way of W's eigenvectors, as in Elhorst (2010) and the ports of his routine.

With W = V diag(ω) V', B = I - lambda W and φ = σ²_μ / σ², the units' means are whitened by
diag(T φ + (1 - lambda ω)^(-2))^(-1/2) V'. That needs a symmetric W. For any other, V is not orthogonal.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.sparse.csgraph import connected_components

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.programs.panels import restated, spatial_terms
from spreplicate.errors import EstimationError
from spreplicate.numerics.linear import Regression, regress, spatial_lag, stacked, symmetric_inverse, triangular_factor
from spreplicate.numerics.omega import demean
from spreplicate.results.fit import Fit
from spreplicate.results.likelihood import LikelihoodFit

# The dense matrices here take seconds at this size.
MOST_UNITS = 1500
SEARCH_TOLERANCE = 1e-8
# Eigenvectors differ between machines. A bound covers this many standard deviations over so many choices of them.
DEVIATIONS, BASES = 4.0, 12


@dataclass(frozen=True, eq=False)
class Spectrum:
    roots: NDArray[Any]
    vectors: NDArray[Any]
    # What a program takes for W after its search, if that is not W itself
    stand_in: FloatArray | None = None

    def weights(self, periods: int, lam: float, phi: float) -> NDArray[Any]:
        """The precision of the units' means along each eigenvector, times σ² / T."""
        return 1 / (periods * phi + (1 - lam * self.roots) ** -2)


def applies(fit: Fit) -> bool:
    return fit.effects == "random" and spatial_terms(fit) == ["lambda"]


def is_symmetric(fit: Fit) -> bool:
    matrix = fit.design.m.sparse
    return bool(abs(matrix - matrix.T).max() < 1e-12)


def _dense(fit: Fit) -> FloatArray:
    if fit.design.m.n > MOST_UNITS:
        raise EstimationError(f"We follow this routine for up to {MOST_UNITS:,} units.")
    return np.asarray(fit.design.m.sparse.toarray())


def spectrum_of(fit: Fit, seed: int = 0) -> Spectrum:
    """Complex where links run one way only. Conjugate pairs then keep the sums of squares and the traces real.

    The eigenvectors of a repeated root are arbitrary. A seed other than 0 finds others, by shuffling the units.
    """
    matrix = _dense(fit)
    order = np.random.default_rng(seed).permutation(len(matrix)) if seed else np.arange(len(matrix))
    roots, vectors = np.linalg.eig(matrix[np.ix_(order, order)])
    return Spectrum(roots, vectors[np.argsort(order)])


def has_one_way_links(fit: Fit) -> bool:
    linked = _dense(fit).astype(bool)
    return bool((linked != linked.T).any())


def across_eigenvectors(outcome: Outcome, cell: Cell, **settings: Any) -> tuple[float, float]:
    """How far a number may lie from ours on a machine that finds other eigenvectors."""
    others = outcome.once("bases", lambda: [outcome.but(seed=seed + 1, **settings) for seed in range(BASES)])
    gaps = np.array([other.get(*cell) for other in others], dtype=float) - outcome.value(*cell)
    return DEVIATIONS * gaps.std() - gaps.mean(), DEVIATIONS * gaps.std() + gaps.mean()


def _has_arbitrary_vectors(fit: Fit) -> bool:
    """Nearest neighbours repeat many roots, and each separate part of a map repeats the largest.

    A connected map of contiguity repeats too few to move a printed digit far.
    """
    return applies(fit) and (has_one_way_links(fit) or connected_components(_dense(fit))[0] > 1)


def repeated_roots_noise(outcome: Outcome, cell: Cell) -> tuple[float, float]:
    is_arbitrary = outcome.once("arbitrary vectors", lambda: _has_arbitrary_vectors(outcome.single))
    return across_eigenvectors(outcome, cell) if is_arbitrary else (0, 0)


def seeded_spectrum(outcome: Outcome, fit: Fit) -> Spectrum:
    seed = outcome.recipe.reporting.seed
    return outcome.lab.once("spectrum", (fit.design.m, seed), lambda: spectrum_of(fit, seed))


def symmetrised_spectrum(fit: Fit) -> Spectrum:
    """That of the symmetric matrix to which row-standardised weights are similar, if every link runs both ways."""
    matrix = _dense(fit)
    if has_one_way_links(fit):
        return spectrum_of(fit)
    symmetric = np.sqrt(matrix * matrix.T)
    return Spectrum(*np.linalg.eigh(symmetric), stand_in=symmetric)


def as_if_symmetric(fit: LikelihoodFit, spectrum: Spectrum) -> Fit:
    """The maximum of the likelihood that treats the eigenvectors as orthogonal, holding what the fit holds."""
    design, periods, n = fit.design, len(fit.design.y), fit.nobs
    columns = np.dstack([design.x, design.y])
    within = demean(columns, "unit")
    plain, lagged = np.hsplit(triangular_factor(stacked(np.dstack([within, spatial_lag(design.m.sparse, within)]))), 2)
    between = np.sqrt(periods) * spectrum.vectors.conj().T @ columns.mean(axis=0)

    def evaluate(lam: float, theta: float, stray: FloatArray | float = 0.0) -> tuple[float, Regression]:
        weights = spectrum.weights(periods, lam, (theta**-2 - 1) / periods)
        whitened = np.sqrt(weights)[:, None] * between + lam * stray
        rows = np.vstack([plain - lam * lagged, whitened.real, whitened.imag])
        regression = regress(rows[:, :-1], rows[:, -1])
        logdet = (periods - 1) * np.log(np.abs(1 - lam * spectrum.roots)).sum() + np.log(np.abs(weights)).sum() / 2
        return float(logdet - n / 2 * (np.log(2 * np.pi * np.sum(regression.residuals**2) / n) + 1)), regression

    start = np.array([fit.lam, fit.statistics["theta"]])
    free = np.array([name not in fit.specification.stopped_at for name in ("lambda", "theta")])
    limits = np.array([0.999 / np.array([spectrum.roots.real.min(), spectrum.roots.real.max()]), [1e-6, 1]])

    def loss(values: FloatArray) -> float:
        point = start.copy()
        point[free] = values
        return -evaluate(*point)[0]

    point = start.copy()
    if free.any():
        found = optimize.minimize(loss, start[free], method="Nelder-Mead", bounds=limits[free], tol=SEARCH_TOLERANCE)
        point[free] = found.x
    (lam, theta), (llf, regression) = map(float, point), evaluate(*point)
    if spectrum.stand_in is not None:  # The means are filtered with W, and that filter is undone with its stand-in.
        stray = np.sqrt(periods) * (spectrum.stand_in - _dense(fit)) @ columns.mean(axis=0)
        regression = evaluate(lam, theta, stray)[1]
    sse, phi = float(np.sum(regression.residuals**2)), (theta**-2 - 1) / periods
    covariance = fit.covariance.copy()
    covariance[:-1, :-1] = sse / n * regression.inverse_gram
    covariance[-1, :-1] = covariance[:-1, -1] = 0
    moved = replace(
        fit,
        values=np.append(regression.coefficients, lam),
        llf=llf,
        disturbances=design.y - design.x @ regression.coefficients,
    )
    variances = {"sigma2": sse / n, "sigma2_eps": sse / n, "sigma2_mu": phi * sse / n, "phi": phi, "theta": theta}
    return restated(moved, covariance=covariance, sse=sse, r2=1 - sse / n / float(design.y.var()), **variances)


def variance_terms(
    fit: Fit, between: FloatArray | float, stand_in: FloatArray | None = None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Elhorst's Γ = (W'B + B'W)(B'B)^(-1), V = (T φ I + (B'B)^(-1))^(-1) and Σ = V (B'B)^(-1).

    `between` is V itself, or the φ from which it follows.
    """
    matrix, identity = _dense(fit) if stand_in is None else stand_in, np.eye(fit.design.m.n)
    root = identity - fit.lam * matrix
    spread = np.linalg.inv(root.T @ root)
    if isinstance(between, float):
        between = np.linalg.inv(len(fit.design.y) * between * identity + spread)
    return (matrix.T @ root + root.T @ matrix) @ spread, between, between @ spread


def with_variance_errors(fit: Fit, terms: tuple[FloatArray, ...], diagonal: list[float]) -> Fit:
    """The fit with errors from the information on (lambda, σ²_μ, σ²), taken at σ² = 1.

    The programs agree off the diagonal. `diagonal` is twice their own.
    """
    (gamma, v, sigma), periods = terms, len(fit.design.y)
    upper = np.zeros((3, 3))
    upper[0, 1] = periods * np.trace(sigma @ gamma @ v)
    upper[0, 2] = (periods - 1) * np.trace(gamma) + np.trace(sigma @ gamma @ sigma)
    upper[1, 2] = periods * np.trace(sigma @ v)
    information = (upper + upper.T + np.diag(diagonal)) / 2
    inverse, phi, covariance = symmetric_inverse(information), fit.statistics["phi"], fit.covariance.copy()
    covariance[-1], covariance[:, -1] = 0, 0
    covariance[-1, -1] = inverse[0, 0]
    slope = np.array([0, 1, -phi])  # Of φ = σ²_μ / σ²
    with np.errstate(invalid="ignore"):  # Neither program's matrix need be positive definite.
        errors = np.sqrt([slope @ inverse @ slope, inverse[1, 1] * fit.sigma2**2])
    return restated(fit, covariance=covariance, phi_se=float(errors[0]), sigma2_mu_se=float(errors[1]))


def error_model(fit: Fit, spectrum: Spectrum | None = None) -> Fit:
    """The fit with the errors of Elhorst's routine. Given a spectrum, V is built from that."""
    (periods, units), phi = fit.design.y.shape, fit.statistics["phi"]
    between: FloatArray | float = float(phi)
    if spectrum is not None:
        between = (spectrum.vectors * spectrum.weights(periods, fit.lam, phi) @ spectrum.vectors.conj().T).real
    gamma, v, sigma = terms = variance_terms(fit, between)
    square = np.trace(gamma @ gamma)
    of_lambda = (periods - 1) * square + np.trace(sigma @ gamma @ sigma @ gamma)
    return with_variance_errors(fit, terms, [of_lambda, periods**2 * np.trace(v @ v), (periods - 1) * units + square])
