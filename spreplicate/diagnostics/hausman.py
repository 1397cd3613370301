"""Fixed against random effects."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.design.core import Design
from spreplicate.diagnostics.comparison import check_same_sample
from spreplicate.diagnostics.inputs import single_equation
from spreplicate.errors import OptionError, check_choice, warn
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.models.likelihood_errors import fit_with_sandwich
from spreplicate.models.linear import fit_linear
from spreplicate.models.standard_errors import ErrorChoice
from spreplicate.numerics.linear import aliased_columns, regress, stacked
from spreplicate.numerics.omega import demean
from spreplicate.numerics.wald import wald_form
from spreplicate.reference.decorators import public
from spreplicate.results.components import components_of
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.likelihood import LikelihoodFit
from spreplicate.results.wald import untestable, wald_result

# The contrast divides by the gap between two covariances. That gap must be this many times the shortfall of the
# fixed-effects variances, and this many times the error of estimating the two, or the test misleads.
OVER_SHORTFALL, OVER_NOISE = 8, 25
_MUNDLAK = 'method="mundlak" holds its size.'
_NOT_EFFICIENT = (
    "The contrast assumes that the random-effects fit is efficient, which robust errors deny. With their covariances "
    'the statistic is not χ². method="mundlak" allows for them.'
)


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
        model. The second holds its size where the first does not, and takes the fits' robust or clustered errors.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``plm::phtest`` and ``splm::sphtest``. Mundlak's test is ``phtest(method = "aux")``, whose χ² is this F
    times its first degrees of freedom.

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
        return _mundlak(by_effects[effects], by_effects["random"])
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
    scale, (periods, units) = fixed.bse[shared].to_numpy(), fixed.design.y.shape
    if np.isnan(scale).any():
        return untestable("Hausman", len(shared), "a term of the fixed-effects fit has no standard error")
    form = wald_form(gap, within - efficient, scale)
    test = wald_result("Hausman", form._replace(statistic=abs(form.statistic)), signed=True)
    if fixed.sandwich_options or random.sandwich_options:
        test = test.noting(warn(_NOT_EFFICIENT))
    if form.rank < form.size and not form.is_indefinite:
        return test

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


def _mundlak(fixed: Fit, random: Fit) -> TestResult:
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
    errors, notes = _errors_of(fixed, random)
    # Only the fit that was clustered by a column has carried it along.
    wider = replace(wider, carried={**_carried_over(fixed, random), **design.carried})
    fit = _refit(random, wider, errors)
    # The means are compared between units, so their degrees of freedom set the reference distribution.
    units = design.y.shape[1]
    left = units - k + len(aliased_columns(means[0]))
    if left < 1:
        raise OptionError(f"{units} units are too few for the means of {k} regressors.")
    wald = fit.wald_test(names)
    statistic = wald.statistic
    if isinstance(fit, LikelihoodFit):  # Maximum likelihood divides the variance between units by their number.
        statistic *= left / units
    if not errors.is_robust:
        return TestResult.f("Mundlak", statistic / len(names), (len(names), left), notes)
    if errors.cluster is not None:
        left = min(left, len(pd.unique(wider.carried[errors.cluster].ravel())) - 1)
    notes = (f"The test uses the errors of the fit: {fit.se_method}.", *notes, *wald.notes)
    return TestResult.f("Mundlak", statistic / len(names), (len(names), left), notes)


def _errors_of(fixed: Fit, random: Fit) -> tuple[ErrorChoice, tuple[str, ...]]:
    """The random-effects fit's sandwich, or else the other's if it can serve, and a note on any that is not used."""
    own, other = (ErrorChoice(**fit.sandwich_options) for fit in (random, fixed))
    other = replace(other, count_effects=True)
    if not other.is_robust or own == other:
        return own, ()
    takes_it = not isinstance(random, LikelihoodFit) or (other.vcov == "cluster" and not random.specification.baltagi)
    if not own.is_robust and takes_it and (other.cluster is None or _carried_over(fixed, random)):
        return other, ()
    return own, (warn(f"The fixed-effects fit's errors ({fixed.se_method}) are not used. Give both fits one vcov."),)


def _carried_over(fixed: Fit, random: Fit) -> Mapping[str, Any]:
    """The columns that the fixed-effects fit carries, if its rows are in the other's order."""
    return fixed.design.carried if np.array_equal(fixed.design.y, random.design.y) else {}


def _refit(random: Fit, design: Design, errors: ErrorChoice) -> Fit:
    if not isinstance(random, LikelihoodFit):
        return fit_linear(random.estimator, design, "random", errors=errors)
    spec = replace(random.specification, vcov=None, stopped_at={})
    return fit_with_sandwich(design, spec, errors) if errors.is_robust else fit_likelihood(design, spec)
