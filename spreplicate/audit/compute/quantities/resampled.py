"""Quantities of a robust fit's iterations and of a bootstrap."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.frozen import FrozenMap
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.recipe import MOST_REPLICATES
from spreplicate.errors import OptionError, check_choice
from spreplicate.resampling.estimates import bootstrap
from spreplicate.results.hypothesis import two_sided
from spreplicate.results.robust import RobustFit


def _iteration(name: str, outcome: Outcome, term: str) -> float:
    """The term is "3:x1" for a coefficient of iterate 3, or "3:17" for row 17's residual at that iterate."""
    fit, (step, _, label) = outcome.fit, term.partition(":")
    if not isinstance(fit, RobustFit) or not step.isdecimal():
        raise OptionError('Iterations belong to a robust fit, and their term is "number:name" or "number:row".')
    check_choice("The iteration", number := int(step), range(len(fit.iterates)))
    if name == "coef":
        check_choice("The regressor", own := outcome.term(label), fit.design.names)
        return float(fit.iterates[number].coefficients[fit.position(own)])
    if not label.isdecimal() or not 1 <= int(label) <= fit.nobs:
        raise OptionError(f'The row must be a number from 1 to {fit.nobs}, not "{label}".')
    return float(outcome.once((number, name), lambda: fit.iteration(number)[name].to_numpy())[int(label) - 1])


def _draws(outcome: Outcome, term: str) -> FloatArray:
    reporting, fit = outcome.recipe.reporting, outcome.fit
    if (reps := reporting.bootstrap_reps) is None:
        raise OptionError("A bootstrap quantity needs bootstrap_reps in its model.")
    given = {"scheme": reporting.bootstrap_scheme, "rescale": reporting.bootstrap_rescale}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    options |= {"reps": min(reps, MOST_REPLICATES), "seed": reporting.seed}
    # Variants that leave the estimates as they are share their draws.
    key = (outcome.recipe.sample, outcome.recipe.model.estimator, fit.values.tobytes(), FrozenMap(options))
    result = outcome.lab.once("bootstrap", key, lambda: bootstrap(fit, n_jobs=1, progress=False, **options))
    name = outcome.term(term)
    return np.asarray(result.values[:, fit.position(name)] if name in fit.terms else result.mean_effects)


def _bootstrap_r2(outcome: Outcome, term: str) -> float:
    """R² of a lag model with the means of the draws in place of the estimates. Unit effects keep their deviations."""
    fit = outcome.single
    regressors, positions = fit.regressors_with_lag()
    shift = regressors @ [outcome.own("boot_bias", fit.terms[position]) for position in positions]
    residuals = fit.innovations - shift - (outcome.own("boot_bias", "Intercept") if fit.effects == "unit" else 0)
    return 1 - float(np.sum(residuals**2)) / outcome.own("ss_total")


READERS: dict[str, Callable[[Outcome, str], float]] = {
    **{f"iteration_{name}": partial(_iteration, name) for name in ("coef", "resid", "u", "weight")},
    "boot_mean": lambda outcome, term: float(_draws(outcome, term).mean()),
    "boot_se": lambda outcome, term: float(_draws(outcome, term).std(ddof=1)),
    "boot_bias": lambda outcome, term: outcome.own("boot_mean", term) - outcome.own("coef", term),
    "boot_r2": _bootstrap_r2,
    "boot_p": lambda outcome, term: two_sided(outcome.own("boot_mean", term) / outcome.own("boot_se", term), None),
}
