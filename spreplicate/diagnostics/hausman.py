"""Fixed against random effects."""

from dataclasses import replace

import numpy as np

from spreplicate.diagnostics.comparison import check_same_sample
from spreplicate.diagnostics.inputs import single_equation
from spreplicate.errors import OptionError, check_choice, warn
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.models.linear import fit_linear
from spreplicate.numerics.linear import aliased_columns, quadratic_form, regress, stacked
from spreplicate.numerics.omega import demean
from spreplicate.reference.decorators import public
from spreplicate.results.components import components_of
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.likelihood import LikelihoodFit

# The contrast divides by the gap between two covariances. That gap must be this many times the shortfall of the
# fixed-effects variances, and this many times the error of estimating the two, or the test misleads.
OVER_SHORTFALL, OVER_NOISE = 8, 25
_MUNDLAK = 'method="mundlak" holds its size.'


@public
def hausman(fixed: Estimates, random: Estimates, *, include_rho: bool = False, method: str = "contrast") -> TestResult:
    """Fixed against random effects. A rejection says that the effects are correlated with the regressors.

    Parameters
    ----------
    fixed : Fit
        A fit with fixed effects.
    random : Fit
        The same model with effects="random", whose `components` are those effects.
    include_rho : bool
        Contrast rho too, as Elhorst does. splm contrasts the slopes alone.
    method : {"contrast", "mundlak"}
        Hausman's contrast of the two fits, or the test of the regressors' unit means added to the random-effects
        model. The second holds its size where the first does not.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``plm::phtest`` and ``splm::sphtest``.

    References
    ----------
    Hausman (1978) and Mundlak (1978), both in Econometrica 46.

    Examples
    --------
    >>> data, w = sp.load_example("cigarettes")
    >>> panel = {"id": "state", "time": "year"}
    >>> fits = [sp.ols("log_c ~ log_p + log_y", data, w, **panel, effects=kind) for kind in ("unit", "random")]
    >>> round(sp.hausman(*fits, method="mundlak").pvalue, 4)
    0.0134
    """
    check_choice("method", method, ("contrast", "mundlak"))
    check_same_sample(fixed, random)
    by_effects = {fit.effects: fit for fit in (single_equation(fixed, "hausman"), single_equation(random, "hausman"))}
    effects = components_of(by_effects["random"]) if "random" in by_effects else "unit"
    if set(by_effects) != {effects, "random"}:
        raise OptionError(
            'hausman compares a fit with effects="unit" and one with effects="random". Fixed effects of the periods '
            "need a random-effects fit with the same components."
        )
    if method == "mundlak":
        if by_effects["random"].family:
            raise OptionError('method="mundlak" is offered for unit effects, by least squares or a plain likelihood.')
        return _mundlak(by_effects["random"])
    return _contrast(by_effects[effects], by_effects["random"], include_rho)


def _with_constants_as_in(fixed: Fit, random: Fit) -> Fit:
    """The random-effects fit, with its regimes' constants as the differences that the fixed effects leave of them."""
    kept, absorbed = fixed.design.constants, fixed.design.absorbed_constants
    if not (kept and absorbed and {*kept, *absorbed} <= set(random.terms)):
        return random
    dummies = np.dstack([fixed.design.x[..., [fixed.design.names.index(name) for name in kept]], *absorbed.values()])
    of_kept, of_absorbed = np.hsplit(stacked(demean(dummies, fixed.effects)), [len(kept)])
    differences = np.eye(len(random.terms))
    rows, columns = ([random.position(name) for name in names] for names in (kept, absorbed))
    differences[np.ix_(rows, columns)] = regress(of_kept, of_absorbed).coefficients
    covariance = differences @ random.covariance @ differences.T
    return replace(random, values=differences @ random.values, covariance=covariance)


def _contrast(fixed: Fit, random: Fit, include_rho: bool) -> TestResult:
    random = _with_constants_as_in(fixed, random)
    left_out = {"lambda"} if include_rho else {"lambda", "rho"}
    shared = [term for term in fixed.terms if term in random.terms and term not in left_out]
    if not shared:
        raise OptionError("The two fits have no slope in common.")
    gap = (fixed.params[shared] - random.params[shared]).to_numpy()
    within, efficient = (fit.cov_params().loc[shared, shared].to_numpy() for fit in (fixed, random))
    test = TestResult.chi2("Hausman", abs(quadratic_form(gap, within - efficient)), len(shared))

    scale, (periods, units) = fixed.bse[shared].to_numpy(), fixed.design.y.shape
    least_gap = np.linalg.eigvalsh((within - efficient) / np.outer(scale, scale)).min()
    if not least_gap > 0:
        note = "The difference of the covariances is not positive definite, so the Hausman statistic is unreliable."
        test = test.noting(warn(f"{note} Its absolute value is given. {_MUNDLAK}"))
    if isinstance(fixed, LikelihoodFit) and not fixed.transformation and least_gap < OVER_SHORTFALL / periods:
        return test.noting(
            f"With T = {periods} the fixed-effects variances are {1 / periods:.0%} too low, which is much of their gap "
            f"to the random-effects ones. Refitting with lee_yu=True restores the test's power, and {_MUNDLAK}"
        )
    if 0 < least_gap < OVER_NOISE * len(shared) / (units * (periods - 1)):
        return test.noting(f"The two fits are almost equally precise, so the contrast rejects too often. {_MUNDLAK}")
    return test


def _mundlak(random: Fit) -> TestResult:
    """The Wald test of the regressors' unit means, added to the random-effects model (Mundlak 1978)."""
    design = random.design
    means, k = np.broadcast_to(design.x.mean(axis=0), design.x.shape), len(design.names)
    # A regressor that is constant in time is its own mean, and one that is common to all units has a constant one.
    aliased = aliased_columns(
        stacked(np.dstack([design.x, means])), np.tile(np.linalg.norm(stacked(design.x), axis=0), 2)
    )
    added = [j for j in range(k) if k + j not in aliased]
    if not added:
        raise OptionError("No regressor varies both over time and between units, so there is nothing to test.")
    names = [f"mean({design.names[j]})" for j in added]
    wider = replace(design, x=np.dstack([design.x, means[..., added]]), names=(*design.names, *names), lagged=())
    fit: Fit
    if isinstance(random, LikelihoodFit):
        fit = fit_likelihood(wider, replace(random.specification, vcov=None, stopped_at={}))
    else:
        fit = fit_linear(random.estimator, wider, "random")
    # The means are compared between units, so their degrees of freedom set the reference distribution.
    units = design.y.shape[1]
    left = units - k + len(aliased_columns(means[0]))
    if left < 1:
        raise OptionError(f"{units} units are too few for the means of {k} regressors.")
    # Maximum likelihood divides the variance between units by their number.
    statistic = fit.wald_test(names).statistic * (left / units if isinstance(fit, LikelihoodFit) else 1)
    return TestResult.f("Mundlak", statistic / len(names), (len(names), left))
