"""Testing a panel's effects against the pooled model."""

from dataclasses import replace

import numpy as np
from scipy import special

from spreplicate.design.core import Design
from spreplicate.diagnostics.comparison import lr_test
from spreplicate.diagnostics.inputs import single_equation
from spreplicate.errors import OptionError, check_choice
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.models.linear import fit_linear
from spreplicate.numerics.linear import orthonormal_basis, stacked
from spreplicate.numerics.omega import absorbed_count
from spreplicate.numerics.sizes import LEVEL, is_off
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult, size_note
from spreplicate.results.likelihood import LikelihoodFit, Specification, likelihood_of

# With more of its variance taken up than this, a 5% test of the effects begins to miss its size.
NOTABLE_OVERLAP = 0.05
_OVERLAP = (
    "Under these weights time effects are hard to tell from spatial dependence, so the p-value is unreliable. "
    "draws=999 gives one from a bootstrap, which holds its size."
)


def _with_intercept(design: Design) -> Design:
    if design.has_intercept:
        return design
    constants = design.absorbed_constants or {"Intercept": np.ones(design.y.shape)}
    return replace(design, x=np.dstack([*constants.values(), design.x]), names=(*constants, *design.names))


@public
def effects_test(
    fit: Estimates, *, method: str | None = None, draws: int | None = None, seed: int | None = 0
) -> TestResult:
    """A panel fit's effects against the pooled model.

    Parameters
    ----------
    fit : Fit
        A fit with fixed effects, or with random effects by maximum likelihood.
    method : {"f", "lr"} or None
        The F test, on data filtered by the pooled fit's rho and lambda, or the likelihood ratio, which rejects
        far too often when T is small. None means "f" after least squares or `lee_yu`, and otherwise "lr".
    draws : int or None
        Take the p-value from this many samples of the smaller model, with normal errors. It then holds its size
        in any design.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``plm::pFtest`` after least squares.

    References
    ----------
    Elhorst (2014), Spatial Econometrics: From Cross-Sectional Data to Spatial Panels.

    Examples
    --------
    >>> data, w = sp.load_example("cigarettes")
    >>> panel = {"id": "state", "time": "year"}
    >>> fit = sp.sar("log_c ~ log_p + log_y", data, w, **panel, effects="unit", lee_yu=True)
    >>> test = sp.effects_test(fit)
    >>> round(test.statistic, 1), test.df
    (102.7, (45, 227))
    """
    fit = single_equation(fit, "effects_test")
    check_choice("method", method, (None, "f", "lr"))
    if fit.effects == "pooled" or not (fit.is_least_squares or isinstance(fit, LikelihoodFit)):
        raise OptionError('effects_test takes a fit with fixed effects, or with random effects by method="ml".')
    if method == "f" and (fit.effects == "random" or draws is not None):
        raise OptionError('method="f" is for fixed effects, and takes no draws.')
    by_f = method == "f" or (method is None and draws is None and (fit.is_least_squares or fit.transformation))
    pooled = _pooled_fit(fit)
    test = _f_for_effects(pooled, fit) if by_f else _lr_for_effects(pooled, fit, draws, seed)
    return test.noting(*fit.classical_cautions)


def _lr_for_effects(pooled: Fit, fit: Fit, draws: int | None, seed: int | None) -> TestResult:
    fit = replace(fit, sandwich_options={})
    if isinstance(fit, LikelihoodFit):
        # The ratio needs the likelihood of the data themselves, at its maximum.
        plain = replace(fit.specification, lee_yu=False, demean_first=False, stopped_at={}, fixed=_held_spatial(fit))
        fit = fit if plain == fit.specification else fit_likelihood(fit.design, plain)
    result = replace(lr_test(fit, pooled, draws=draws, seed=seed), name=f"LR for {fit.effects} effects")
    if draws is not None:
        return result
    if fit.effects == "random":
        note = "σ²_μ = 0 is on the boundary, so the p-value is that of an even mixture of χ²(0) and χ²(1)."
        notes = (note, *few_units_caution(fit.design, "draws=999 gives a p-value that holds its size."))
        return replace(result, pvalue=result.pvalue / 2 if result.statistic > 1e-9 else 1.0, notes=notes)
    if _overlap_with_dependence(pooled, fit) > NOTABLE_OVERLAP:
        return result.noting(_OVERLAP)
    return result.noting('The F test of method="f" allows for the number of effects.') if result.notes else result


def few_units_caution(design: Design, remedy: str) -> tuple[str, ...]:
    """Regressors absorb some of the unit means, so that tests of random effects reject too rarely."""
    (periods, units), basis = design.y.shape, orthonormal_basis(stacked(design.x))
    absorbed = np.sum(basis.reshape(periods, units, -1).sum(axis=0) ** 2) - basis.shape[1]
    size = float(special.ndtr(special.ndtri(LEVEL) - absorbed / np.sqrt(2 * units * periods * (periods - 1))))
    return (size_note("a test of random effects", size, remedy),) if is_off(size) else ()


def _held_spatial(fit: LikelihoodFit) -> dict[str, float]:
    return {name: value for name, value in fit.specification.fixed.items() if name != "theta"}


def _pooled_fit(fit: Fit) -> Fit:
    design = fit.design if fit.effects == "random" else _with_intercept(fit.design)
    if not (isinstance(fit, LikelihoodFit) and {"rho", "lambda"} & set(fit.terms)):
        return fit_linear(fit.estimator, design)
    return fit_likelihood(design, Specification(fit.estimator, vcov="profile", fixed=_held_spatial(fit)))


def _f_for_effects(pooled: Fit, fit: Fit) -> TestResult:
    """The F test of the dummies, on data filtered by the pooled fit's rho and lambda, which the null makes right."""
    spec = Specification(pooled.estimator, fit.effects)
    at = np.array([pooled.params[name] for name in ("rho", "lambda") if name in pooled.terms])
    within = float(likelihood_of(fit.design, spec).parts(at[None])[0, 0])
    absorbed = absorbed_count(fit.effects, *fit.design.y.shape)
    tested = len(fit.design.names) + absorbed - len(pooled.design.names)
    left = fit.nobs - len(fit.terms) - absorbed
    test = TestResult.from_squares(pooled.statistics["sse"], within, (tested, left), f"F for {fit.effects} effects")
    return test.noting(_OVERLAP) if _overlap_with_dependence(pooled, fit) > NOTABLE_OVERLAP else test


def _overlap_with_dependence(pooled: Fit, fit: Fit) -> float:
    """The share of the test's variance that estimating rho or lambda takes up.

    A shock common to a period looks like dependence, and all the more so the more neighbours each unit has. The sum
    of squares of T period means has the variance 2T, and its covariance with the score is 2T times G's row sum.
    """
    if fit.effects not in ("time", "twoway"):
        return 0.0
    periods, shares = len(fit.design.y), [0.0]
    tested = absorbed_count(fit.effects, *fit.design.y.shape) - 1
    for name in {"rho", "lambda"} & set(pooled.terms):
        weights, i = pooled.design.w if name == "rho" else pooled.design.m, pooled.position(name)
        row_sum = weights.s0 / weights.n
        of_g = row_sum / max(1 - pooled.values[i] * row_sum, 1 / weights.n)
        shares.append(2 * ((periods - 1) * of_g) ** 2 * pooled.covariance[i, i] / tested)
    return float(max(shares))
