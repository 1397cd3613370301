"""Case weights: each observation's error has the variance σ² over its weight."""

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.errors import DataError, OptionError, check_choice
from spreplicate.models.checks import check_identified
from spreplicate.models.profiling import KINDS, null_likelihood, solve
from spreplicate.models.standard_errors import ErrorChoice
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.linear import regress, stacked, triangular_factor
from spreplicate.numerics.profile import Profile
from spreplicate.numerics.traces import Multiplier, Traces, with_traces
from spreplicate.registry import ESTIMATORS
from spreplicate.results.fit import goodness_of_fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.likelihood import Specification
from spreplicate.results.profiled import WeightedFit

# R's error of lambda gets a note where it is this many times the one that allows for the weights, or as much less.
NOTABLE_RATIO = 1.2


def _roots(design: Design, name: str, effects: str) -> FloatArray:
    if effects != "pooled" or design.unbalanced is not None:
        raise OptionError("case_weights is offered without panel effects, and for balanced data.")
    weights = design.carried_numbers(name)
    if (weights <= 0).any():
        place = design.layout.describe(weights <= 0)
        raise DataError(f'The case weights "{name}" must be positive, and are not for {place}. Leave those rows out.')
    return np.sqrt(weights)


def _measures(design: Design, roots: FloatArray, sse: float, trend: FloatArray) -> dict[str, float]:
    """R² is that of the weighted squares, about the weighted mean if there is a constant."""
    centre = np.average(design.y, weights=roots**2) if design.constants else 0.0
    total = float(np.sum((roots * (design.y - centre)) ** 2))
    return goodness_of_fit(design.y, sse, trend, "pooled") | {"r2": 1 - sse / total}


def weighted_least_squares(estimator: str, design: Design, name: str, effects: str, errors: ErrorChoice) -> WeightedFit:
    roots = _roots(design, name, effects)
    check_identified(design)
    x, n, k = stacked(roots[..., None] * design.x), design.y.size, len(design.names)
    regression = regress(x, (roots * design.y).ravel())
    sse, trend = float(regression.residuals @ regression.residuals), design.x @ regression.coefficients
    covariance, cautions = sse / (n - k) * regression.inverse_gram, tuple[str, ...]()
    se_method = f"classical, with the residual variance over {n - k} degrees of freedom"
    if errors.is_robust:
        sandwich, se_method, cautions = errors.sandwich(design)
        covariance = sandwich.of_regression(x, regression, len(design.y))
    measures, has_constant = _measures(design, roots, sse, trend), bool(design.constants)
    measures["adj_r2"] = 1 - (1 - measures["r2"]) * (n - has_constant) / (n - k)
    tested, notes = k - has_constant, () if has_constant else ("Without an intercept R² is uncentred, as in R.",)
    return WeightedFit(
        estimator=estimator,
        title=f'{ESTIMATORS[estimator].title}, least squares weighted by "{name}"',
        family=f"weighted by {name}",
        design=design,
        terms=pd.Index(design.names),
        values=regression.coefficients,
        covariance=covariance,
        se_method=se_method,
        sandwich_options=errors.options,
        df_resid=n - k,
        llf=float(np.log(roots).sum() - n / 2 * (np.log(2 * np.pi * sse / n) + 1)),
        n_params=k + 1,
        statistics={"sigma2": sse / (n - k), **measures},
        notes=(*notes, *cautions),
        cautions=cautions,
        disturbances=design.y - trend,
        innovations=regression.residuals.reshape(design.y.shape),
        root_weights=roots,
        f_test=TestResult.from_squares(sse / (1 - measures["r2"]), sse, (tested, n - k)) if tested else None,
    )


def weighted_error_model(design: Design, spec: Specification, name: str) -> WeightedFit:
    """The weights belong to the innovations ε, not to u."""
    if spec.lag or design.layout.time is not None:
        raise OptionError("case_weights is offered for ols and slx, and for sem and sdem on a cross-section.")
    roots, vcov = _roots(design, name, spec.effects), spec.vcov or "information"
    check_choice("With case weights, vcov", vcov, ("information", *KINDS))
    check_identified(design, extra=1)
    columns, jacobian = np.column_stack([design.x[0], design.y[0]]), design.m.jacobian()
    both = triangular_factor(roots.T * np.hstack([columns, jacobian.matrix @ columns]))
    plain, lagged = np.hsplit(both, 2)
    rest = float(np.log(roots).sum())
    profile = Profile(len(columns), lambda point: (triangular_factor(plain - point[0] * lagged), rest), error=jacobian)
    solved = solve(profile, design, ["lambda"], vcov.replace("information", "profile"), spec.fixed, spec.stopped_at)
    lam, trend, estimates, notes = solved.value("lambda"), design.x @ solved.beta, solved.estimates(design), []
    base = filter_at(jacobian, lam, solved.peak.logdets[0])
    if vcov == "information" and not spec.fixed:

        def variance(traces: Traces) -> FloatArray:
            return 1 / (traces.both - 2 * traces.own**2 / len(columns))

        own = float(with_traces([Multiplier(base)], variance, exact=spec.exact_traces)[0][0, 0])
        if not 1 / NOTABLE_RATIO < (ratio := np.sqrt(own / solved.covariance[-1, -1])) < NOTABLE_RATIO:
            notes.append(
                f"As in R, lambda's standard error ignores the case weights. It is {ratio:.2g} times that of "
                'vcov="profile", which does not.'
            )
        estimates["covariance"][-1, -1] = own
        estimates["se_method"] = "those of GLS for β; lambda's from the information matrix without the case weights"
    return WeightedFit(
        estimator=spec.estimator,
        title=f'{ESTIMATORS[spec.estimator].title}, maximum likelihood weighted by "{name}"',
        family=f"weighted by {name}",
        **estimates,
        n_params=solved.count,
        statistics={"sigma2": solved.sigma2, **_measures(design, roots, solved.sse, trend)},
        notes=(*solved.notes, *notes),
        cautions=tuple(notes),
        disturbances=design.y - trend,
        innovations=roots * base.apply((design.y - trend).T).T,
        root_weights=roots,
        tested=() if spec.fixed else ("lambda",),
        null_llf=null_likelihood(profile, ["lambda"], ["lambda"]),
    )
