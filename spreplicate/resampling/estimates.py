"""The bootstrap of maximum-likelihood estimates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import EstimationError, OptionError, warn
from spreplicate.numerics.information import Covariance
from spreplicate.numerics.likelihood import Likelihood
from spreplicate.numerics.linear import periods_first, spatial_lag, units_first
from spreplicate.numerics.refit import refit_error, refit_lag
from spreplicate.reference.decorators import public
from spreplicate.resampling.runner import Batch, plan_batches, run_batches
from spreplicate.resampling.schemes import Scheme
from spreplicate.results.bootstrap import Bootstrap
from spreplicate.results.estimates import Estimates
from spreplicate.results.likelihood import LikelihoodFit, likelihood_of


@dataclass(frozen=True, eq=False)
class _Replicates:
    fit: LikelihoodFit
    scheme: Scheme

    def __call__(self, batch: Batch) -> FloatArray:
        """A row for each replicate: the estimates, their standard errors, and the mean of y - rho Wy - Xβ."""
        fit, design = self.fit, self.fit.design
        y = self.scheme.errors(fit.innovations[..., None], batch.picks(self.scheme, fit.nobs, 0))
        if fit.specification.error:
            y = periods_first(design.m.jacobian().solver(fit.lam)(units_first(y), False), y)
        y = y + (design.x @ fit.beta + fit.effect_values)[..., None]
        level = y.mean(axis=(0, 1))
        if fit.specification.lag:
            y = periods_first(design.w.jacobian().solver(fit.rho)(units_first(y), False), y)
        estimates, errors = self.refit(y)
        k = len(design.names)
        if fit.specification.lag:
            level -= (estimates[:, k] - fit.rho) * spatial_lag(design.w.sparse, y.mean(axis=0, keepdims=True)).mean(
                axis=(0, 1)
            )
        return np.column_stack([estimates, errors, level - estimates[:, :k] @ design.x.mean(axis=(0, 1))])

    def refit(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        design, spec = self.fit.design, self.fit.specification
        jacobian = design.w.jacobian()
        filters_dummies = spec.error and spec.effects in ("time", "twoway") and not design.w.has_constant_row_sums
        with np.errstate(all="ignore"):  # A degenerate sample gives NaN, and is counted as failed.
            if jacobian.is_exact and spec.lag != spec.error and not filters_dummies:
                periods, units, removed = Likelihood.transformed(design.y.shape, spec.effects, spec.lee_yu)
                logdet = replace(jacobian.survey(), removed_roots=removed)
                refit = refit_lag if spec.lag else refit_error
                return refit(y, design.x, jacobian.matrix, logdet, spec.effects, (periods, units))
            shared = likelihood_of(design, spec)
            rows = np.array([self._refit_one(shared, sample) for sample in np.moveaxis(y, 2, 0)])
        return rows[:, 0], rows[:, 1]

    def _refit_one(self, shared: Likelihood, y: FloatArray) -> FloatArray:
        spec = self.fit.specification
        try:
            likelihood = Likelihood(y, shared.x, shared.lag, shared.error, spec.effects, lee_yu=spec.lee_yu)
            peak = likelihood.maximise({})[0]
            beta, drift, inverse_gram = likelihood.coefficients(peak.point)
            gls = likelihood.parts(peak.point[None])[0, 0] / likelihood.n * inverse_gram
            covariance = Covariance(gls, np.ones(len(peak.point), dtype=bool)).assemble(-peak.hessian, drift)
        except (EstimationError, np.linalg.LinAlgError):
            return np.full((2, len(self.fit.terms)), np.nan)
        return np.array([np.concatenate([beta, peak.point]), np.sqrt(np.diagonal(covariance))])


@public
def bootstrap(
    fit: Estimates,
    *,
    reps: int = 999,
    seed: int | None = None,
    scheme: str = "residual",
    rescale: bool = True,
    indices: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Bootstrap:
    """Refit a model on samples drawn from its own estimates, for errors, bias and intervals.

    Parameters
    ----------
    fit : Fit
        A `sar`, `sdm`, `sem`, `sdem` or `sac` fit, pooled or with fixed effects.
    scheme : {"residual", "wild", "two_stage"}
        New errors are residuals drawn with replacement; each residual in its place with a random sign, which
        suits unequal variances; or a draw from such a draw, as in Muhtasib (2015).
    rescale : bool
        Restore the variance that fitting took out of the residuals.
    indices : array or None
        Whole numbers of shape (reps, n) that replace the random draws.

    Returns
    -------
    Bootstrap

    Notes
    -----
    In R: ``boot::boot`` around the estimator.

    References
    ----------
    Davison and Hinkley (1997), Bootstrap Methods and their Application.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> result = sp.bootstrap(sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID"), reps=199, seed=1)
    >>> result.conf_int(method="studentised").loc["rho"].round(2).tolist()
    [0.19, 0.7]
    """
    if (
        not isinstance(fit, LikelihoodFit)
        or fit.effects == "random"
        or fit.specification.fixed
        or fit.specification.demean_first
    ):
        raise OptionError(
            "bootstrap takes a sar, sdm, sem, sdem or sac fit without random effects, held parameters or demean_first."
        )
    if fit.sandwich_options and (scheme != "wild" or not fit.sandwich_options["vcov"].startswith("HC")):
        warn(
            f'The bootstrap does not use vcov="{fit.sandwich_options["vcov"]}". Its errors are independent, '
            'and only scheme="wild" lets their variances differ.'
        )
    drawing = Scheme(scheme, float(np.sqrt(fit.nobs / (fit.nobs - fit.n_params + 1))) if rescale else 1.0)
    work, size = _Replicates(fit, drawing), len(fit.terms)
    table = run_batches(work, plan_batches(reps, fit.nobs, 1, seed, indices, drawing), n_jobs, progress)
    table = table[np.isfinite(table[:, :size]).all(axis=1)]
    if len(table) < max(2, reps / 2):
        raise EstimationError("Most bootstrap replicates failed. The sample is too small for this model.")
    at_boundary = np.zeros(len(table), dtype=bool)
    for name, weights in (("rho", fit.design.w), ("lambda", fit.design.m)):
        if name in fit.terms:
            values = table[:, fit.position(name)] / 0.999
            if not (weights.admits(values.min()) and weights.admits(values.max())):
                at_boundary |= (values <= weights.interval[0]) | (values >= weights.interval[1])
    failed, boundary = reps - len(table), int(at_boundary.sum())
    if failed or boundary:
        warn(
            f"Of {reps} replicates, {failed} failed and were left out, and {boundary} "
            "ended at a boundary and were kept."
        )
    return Bootstrap(
        fit=fit,
        scheme=scheme,
        reps=reps,
        at_boundary=boundary,
        values=table[:, :size],
        errors=table[:, size:-1],
        sample_errors=work.refit(fit.design.y[..., None])[1][0],
        mean_effects=table[:, -1],
    )
