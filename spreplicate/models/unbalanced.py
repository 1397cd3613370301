"""Unbalanced panels with fixed effects.

In period t, y_t = rho W_t y_t + X_t β + μ + α_t + u_t, with u_t = lambda M_t u_t + ε_t. W_t and M_t hold the links
among the units that are there in t. A unit that is absent is taken not to exist then, and so moves no other.

The effects are estimated as dummies. That biases the scores of σ², rho and lambda by what the dummies absorb. With
`lee_yu`, each score is centred on its true mean (Meng and Yang 2021), which on a balanced panel is Lee and Yu's
estimator.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from spreplicate.arrays import FloatArray, Sparse, sparse
from spreplicate.design.core import Design
from spreplicate.design.unbalanced import Cells
from spreplicate.errors import EstimationError, OptionError, listing, warn
from spreplicate.models.checks import with_effects
from spreplicate.models.profiling import Solved, checked_drift, null_likelihood, solve
from spreplicate.models.search_notes import boundary_note
from spreplicate.models.standard_errors import ErrorChoice
from spreplicate.numerics.centred import CentredScores
from spreplicate.numerics.dummies import FilteredDummies, dummies_of
from spreplicate.numerics.impacts import ImpactWeights
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.linear import aliased_columns, regress, triangular_factor
from spreplicate.numerics.objective import Peak
from spreplicate.numerics.profile import Profile
from spreplicate.registry import ESTIMATORS
from spreplicate.results.fit import goodness_of_fit
from spreplicate.results.likelihood import Specification
from spreplicate.results.unbalanced import UnbalancedFit

# Centring the scores takes a solve for each effect at every step.
MOST_EFFECTS = 5000
# Beyond this share of the observations, the effects' bias deserves a caution.
NOTABLE_SHARE = 0.05
_CENTRED_ERRORS = {
    "observed": "from the slopes of the centred scores",
    "profile": "from the slopes of the centred scores; β's are those of GLS, widened by any uncertainty in rho",
    "conditional": "from the slopes of the centred scores; β's treat rho as known",
}


def fit_unbalanced(design: Design, spec: Specification, errors: ErrorChoice) -> UnbalancedFit:
    design, cells = with_effects(design, spec.effects), design.unbalanced
    assert cells is not None
    names = list(ESTIMATORS[spec.estimator].parameters)
    _check_options(spec, errors, cells, names)
    lag, error = design.w.jacobian() if spec.lag else None, design.m.jacobian() if spec.error else None
    dummies, y = dummies_of(cells.unit, cells.period, spec.effects), design.y[0]
    columns = np.column_stack([design.x[0], *([lag.matrix @ y] if lag else []), y])

    @lru_cache(maxsize=1)
    def filtered(others: tuple[float, ...]) -> FilteredDummies:
        return FilteredDummies(dummies, error.matrix, others[0]) if error else FilteredDummies(dummies)

    _check_identified(design, FilteredDummies(dummies).whiten(columns), columns, dummies.shape[1] + len(names))
    # Least squares divides by its degrees of freedom, as the centred scores do.
    counted = len(y) - dummies.shape[1] * spec.lee_yu
    profile = Profile(counted, lambda others: (triangular_factor(filtered(others).whiten(columns)), 0.0), lag, error)
    vcov = "observed" if spec.vcov is None or not names else spec.vcov
    if spec.lee_yu:
        solved = _centred(profile, dummies, design, names, vcov)
    else:
        solved = solve(profile, design, names, vcov, spec.fixed, spec.stopped_at)
    point, trend = solved.peak.point, design.x[0] @ solved.beta
    own, base = filtered(tuple(point[spec.lag :].tolist())), lag and filter_at(lag, solved.value("rho"))
    remainder = (columns @ np.array([*-solved.beta, *-point[: spec.lag], 1]))[:, None]
    effects, innovations = (dummies @ own.effects(remainder)).T, own.whiten(remainder).T
    swept = FilteredDummies(dummies).whiten(np.column_stack([y, base.solve_panel(trend[None])[0] if base else trend]))
    measures = goodness_of_fit(swept[None, :, 0], solved.sse, swept[None, :, 1], "pooled")
    statistics = {"sigma2": solved.sigma2, **measures, "r2": 1 - solved.sse / float(np.sum((y - y.mean()) ** 2))}
    cautions, tested = _cautions(spec, dummies) if names else (), () if spec.fixed else tuple(names)
    fit = UnbalancedFit(
        estimator=spec.estimator,
        title=f"{ESTIMATORS[spec.estimator].title}, {'centred scores' if spec.lee_yu else 'maximum likelihood'}",
        family="unbalanced",
        effects=spec.effects,
        **solved.estimates(design),
        n_params=solved.count + dummies.shape[1],
        statistics=statistics,
        notes=(*solved.notes, *cautions),
        cautions=cautions,
        disturbances=remainder.T - effects,
        innovations=innovations,
        effect_values=effects,
        known_impact_weights=ImpactWeights.of(base) if base else None,
        tested=tested,
        null_llf=null_likelihood(profile, names, names),
        cells=cells,
        dummies=own,
    )
    return fit if names else _as_least_squares(fit, own.whiten(design.x[0]), measures["r2"], errors)


def _as_least_squares(fit: UnbalancedFit, x: FloatArray, within_r2: float, errors: ErrorChoice) -> UnbalancedFit:
    df = fit.nobs - fit.n_params + 1
    covariance: FloatArray = fit.covariance * fit.nobs / df
    cautions: tuple[str, ...] = ()
    se_method = f"classical, with the residual variance over {df} degrees of freedom"
    if errors.is_robust:
        sandwich, se_method, cautions = errors.sandwich(fit.design, fit.effects)
        covariance = sandwich.of_regression(x, regress(x, fit.innovations[0]), 1)
    return replace(
        fit,
        title=f"{ESTIMATORS[fit.estimator].title}, least squares",
        covariance=covariance,
        se_method=se_method,
        sandwich_options=errors.options,
        df_resid=df,
        statistics={**fit.statistics, "sigma2": fit.statistics["sse"] / df, "r2_within": within_r2},
        notes=cautions,
        cautions=cautions,
    )


def _check_options(spec: Specification, errors: ErrorChoice, cells: Cells, names: list[str]) -> None:
    from scipy.sparse.csgraph import connected_components

    if spec.effects == "random" or spec.demean_first:
        raise OptionError("An unbalanced panel is pooled or has fixed effects, and takes no demean_first.")
    if errors.vcov in ("driscoll_kraay", "hac") or (names and (errors.is_robust or errors.vcov == "information")):
        raise OptionError(f'vcov="{errors.vcov}" is not offered for this model on an unbalanced panel. Leave it out.')
    if spec.lee_yu and (spec.effects == "pooled" or spec.fixed or spec.stopped_at):
        raise OptionError("On an unbalanced panel, lee_yu needs fixed effects, and takes no held parameter.")
    if spec.lee_yu and spec.effects != "time" and len(cells.units) > MOST_EFFECTS:
        raise OptionError(f"On an unbalanced panel, lee_yu is refused beyond {MOST_EFFECTS:,} units.")
    size = len(cells.units) + len(cells.periods)
    meetings = sparse.csr_array((np.ones(len(cells.unit)), (cells.unit, len(cells.units) + cells.period)), (size, size))
    if spec.effects == "twoway" and connected_components(meetings, directed=False)[0] > 1:
        raise EstimationError(
            "Some periods share no unit with the rest, so the two kinds of effects are not identified."
        )


def _check_identified(design: Design, swept: FloatArray, columns: FloatArray, others: int) -> None:
    if len(swept) <= (needed := len(design.names) + others):
        raise EstimationError(f"{len(swept)} observations are too few for {needed} parameters. Use fewer regressors.")
    aliased = aliased_columns(swept, np.linalg.norm(columns, axis=0))
    if regressors := [design.names[j] for j in aliased if j < len(design.names)]:
        raise EstimationError(
            f"These columns are aliased (collinear) with others or the effects: {listing(regressors)}. Remove them."
        )
    if aliased:
        raise EstimationError("The regressors and effects give the response or its spatial lag exactly.")


def _cautions(spec: Specification, dummies: Sparse) -> tuple[str, ...]:
    share = dummies.shape[1] / dummies.shape[0]
    if spec.lee_yu or (share < NOTABLE_SHARE and spec.effects not in ("time", "twoway")):
        return ()
    return (
        f"The effects take {share:.0%} of the observations, so σ² and the variances are that much too low, and the "
        "spatial parameters are biased. lee_yu=True corrects this.",
    )


def _centred(profile: Profile, dummies: Sparse, design: Design, names: list[str], vcov: str) -> Solved:
    drifting = checked_drift(design, names, vcov)
    summits = CentredScores(profile, dummies).summits()
    best = next((summit for summit in summits if summit.curvature is not None), None)
    if best is None or best.curvature is None:
        raise EstimationError(
            "The centred scores have no root inside the admissible interval that is a peak. Leave out lee_yu."
        )
    notes = []
    for name, value, jacobian in zip(names, best.point.tolist(), profile.jacobians, strict=True):
        notes += boundary_note(name, value, jacobian, jacobian.survey())
    for other in summits:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, other.point, strict=True))
        if other.height > best.height:
            notes.append(warn(f"This root may not be the estimate: the scores lead higher, to no root, at {place}."))
        elif other is not best and other.curvature is not None:
            notes.append(f"The centred scores have a second root, lower by {best.height - other.height:.3g}: {place}.")
    sse = float(profile.parts(best.point[None])[0, 0])
    return Solved(
        names=names,
        peak=Peak(best.point, np.nan, -best.curvature, ()),
        beta=profile.coefficients(best.point)[0],
        sse=sse,
        sigma2=sse / profile.n,
        covariance=profile.covariance(best.point, best.curvature, np.ones(len(names), dtype=bool), drifting),
        se_method=_CENTRED_ERRORS[vcov],
        notes=tuple(notes),
        count=len(design.names) + len(names) + 1,
    )
