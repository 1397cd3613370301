"""R's SDPDmod: its dynamic panels, with Lee and Yu's transformation."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.programs import common
from spreplicate.audit.programs.program import Account, Program, approximation, convention, fault
from spreplicate.errors import OptionError
from spreplicate.models.dynamic import dynamics_of
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.linear import spatial_lag, symmetric_inverse
from spreplicate.numerics.omega import demean
from spreplicate.rcode.panels import SDPDMOD_STEP
from spreplicate.results.dynamic import DynamicFit
from spreplicate.results.fit import Fit

DEFAULT_DRAWS = 200
# Matrix's nearPD drops the eigenvalues below the first share of the largest, and then raises them to the second.
DROPPED, FLOOR = 1e-6, 1e-8
# SDPDmod's matrices are dense, and so are those that give its errors here.
MOST_UNITS = 2000
# Its basis moves the errors by up to this many times as much as ours differ.
BASIS_REACH = 2


def _bases(fit: DynamicFit) -> list[FloatArray]:
    """It removes time effects in a basis of contrasts that LAPACK happens to return. These are two far apart."""
    from scipy.linalg import helmert

    if fit.effects != "twoway":
        return [np.eye(fit.design.w.n)]
    plain = helmert(fit.design.w.n).T
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((plain.shape[1],) * 2))[0]
    return [plain, plain @ turn]


def _covariances(fit: Fit) -> list[FloatArray]:
    """With Yu, de Jong and Lee's term for kurtosis, which it takes from (I - rho W)⁻¹ε, in each basis."""
    design, values = fit.design, np.append(fit.values, fit.sigma2)
    if not isinstance(fit, DynamicFit) or design.w.n > MOST_UNITS:
        raise OptionError(f"SDPDmod's standard errors are computed for dynamic panels of up to {MOST_UNITS:,} units.")
    base, inverse = filter_at(design.w.jacobian(), fit.rho), dynamics_of(fit).covariance(values)
    remainder = design.y - fit.rho * spatial_lag(design.w.sparse, design.y) - design.x @ fit.beta
    residuals, found = base.solve_panel(demean(remainder, fit.effects)), []
    for basis in _bases(fit):
        of_rho = np.diagonal(basis.T @ base.multiplier(basis))
        loadings = np.array([of_rho, np.full(len(of_rho), 0.5 / fit.sigma2)])
        excess = len(design.y) * (np.mean((residuals @ basis) ** 4) / fit.sigma2**2 - 3) * loadings @ loadings.T
        found.append((inverse + inverse[:, -2:] @ excess @ inverse[-2:])[:-1, :-1])
    return found


def _with_kurtosis(outcome: Outcome, fit: Fit) -> Fit:
    return replace(fit, covariance=_covariances(fit)[0])


def _in_other_bases(outcome: Outcome) -> list[dict[str, float]]:
    if not _is_a_model(outcome.single):
        return []
    variances = np.array([np.diagonal(own) for own in _covariances(outcome.single)])
    share = BASIS_REACH * float(np.abs(np.log(np.abs(variances / variances[0]))).max()) / 2
    return [{"error_scale": math.exp(side * share)} for side in (-1, 1)] if share else []


def _floored(information: FloatArray) -> FloatArray:
    roots, axes = np.linalg.eigh(information)
    kept = np.where(roots > DROPPED * roots[-1], roots, 0)
    raised = axes * np.maximum(kept, FLOOR * roots[-1]) @ axes.T
    scale = np.sqrt(np.maximum(np.sum(axes**2 * kept, axis=1), FLOOR * roots[-1]) / np.diagonal(raised))
    return np.asarray(raised * np.outer(scale, scale))


def _is_a_model(fit: Fit) -> bool:
    return fit.design.w.admits(fit.rho) and fit.sigma2 > 0


def _overcorrected(outcome: Outcome, fit: Fit) -> Fit:
    plain = outcome.lab.fit(outcome.recipe.but(bias_correction=False))
    if not isinstance(plain, DynamicFit):
        raise OptionError("Only a dynamic panel has this correction.")
    dynamics, values = dynamics_of(plain), np.append(plain.values, plain.sigma2)
    information = _floored(symmetric_inverse(dynamics.covariance(values)))
    values = values + np.linalg.solve(information, dynamics.score_bias(values))
    statistics = {**fit.statistics, "sigma2": float(values[-1]), "largest_root": dynamics.largest_root(values)}
    moved = replace(plain, values=values[:-1], statistics=statistics, covariance=fit.covariance * np.nan)
    # It goes on with a rho or a variance that no model can have. Its errors are then beyond us.
    return _with_kurtosis(outcome, moved) if _is_a_model(moved) else moved


KURTOSIS = convention(
    "sdpdmod_kurtosis",
    "The standard errors allow for the kurtosis of the reduced form's residuals",
    adjust=_with_kurtosis,
)
ANY_BASIS = approximation("sdpdmod_basis", "SDPDmod's basis of contrasts", noise=common.spanned_by(_in_other_bases))
TABULATED = approximation("sdpdmod_grid", "SDPDmod's table of log-determinants", logdet_grid=SDPDMOD_STEP)
FLOORED = fault(
    "sdpdmod_floor",
    "SDPDmod's bias correction is distorted by a floor on the eigenvalues of the information matrix",
    "Where the variables differ much in scale, it replaces the small eigenvalues by far smaller ones, which inflates "
    "the correction. Rescaling the variables changes its estimates.",
    adjust=_overcorrected,
)


def accounts(outcome: Outcome) -> Iterator[Account]:
    if outcome.recipe.model.estimator == "dynamic":
        impacts = common.simulated_impacts(means=True, draws=DEFAULT_DRAWS, admissible_only=False)
        yield Account("SDPDm", (KURTOSIS, ANY_BASIS, TABULATED, *impacts), faults=(FLOORED,))


PROGRAM = Program("sdpdmod", "R's SDPDmod", (r"\bSDPDm\(formula",), accounts, families=("dynamic",))
