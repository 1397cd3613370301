"""Bootstrap tests of spatial dependence."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.diagnostics.inputs import least_squares, weights_for
from spreplicate.diagnostics.lagrange import lm_tests
from spreplicate.diagnostics.lm_names import LM_NAMES
from spreplicate.diagnostics.moran import moran
from spreplicate.errors import EstimationError, OptionError, check_choice, check_count, warn
from spreplicate.numerics.dependence import LM_STATISTICS, ResidualSpace
from spreplicate.reference.decorators import public
from spreplicate.resampling import pvalues
from spreplicate.resampling.runner import Batch, plan_batches, run_batches
from spreplicate.resampling.schemes import Scheme
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import ALTERNATIVES, TestResult
from spreplicate.weights.core import Weights

METHODS = ("single", "double", "fast_double")
STATISTICS = ("moran", *LM_STATISTICS)


@dataclass(frozen=True, repr=False)
class BootstrapTest(TestResult):
    """Besides `.pvalue`: `.mc_error`, `.single_pvalue`, `.asymptotic_pvalue`, `.reps` and `.failed`.

    `draws` are the first-level statistics, and `second_level` those of the fast double bootstrap.
    """

    draws: FloatArray = field(default_factory=lambda: np.zeros(0), compare=False)
    second_level: FloatArray | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class NullReplicates:
    """Draws under the null of no dependence.

    Every sample is refitted, and each second-level one comes from that refit.
    """

    space: ResidualSpace
    y: FloatArray
    statistic: str
    scheme: Scheme
    method: str
    inner: int

    def evaluate(self, y: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):  # A degenerate sample gives NaN, and is counted as failed.
            return (
                self.space.moran(self.space.residuals(y))
                if self.statistic == "moran"
                else self.space.lm_statistics(y)[self.statistic]
            )

    def __call__(self, batch: Batch) -> FloatArray:
        n, residuals = self.y.size, self.space.residuals(self.y)
        sample = self.y - residuals + self.scheme.errors(residuals, batch.picks(self.scheme, n, 0))
        first = self.evaluate(sample)
        if self.method == "single":
            return first[:, None]
        residuals = self.space.residuals(sample)
        fitted = sample - residuals
        second = (
            self.evaluate(fitted + self.scheme.errors(residuals, batch.picks(self.scheme, n, 1 + j)))
            for j in range(self.inner)
        )
        if self.method == "fast_double":
            return np.column_stack([first, *second])
        counts = np.zeros((3, batch.size))
        for values in second:
            counts += values >= first, values <= first, np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return np.column_stack([first, *(counts[:2] / counts[2])])


def _pvalue(observed: float, table: FloatArray, method: str, alternative: str) -> float:
    def tail(sign: int) -> float:
        if method == "fast_double":
            return pvalues.fast_double(sign * observed, sign * table[:, 0], sign * table[:, 1])
        if method == "double":
            return pvalues.double(sign * observed, sign * table[:, 0], table[:, 1 if sign > 0 else 2])
        return pvalues.single(sign * observed, sign * table[:, 0])

    return (
        min(1.0, 2 * min(tail(1), tail(-1)))
        if alternative == "two-sided"
        else tail(1 if alternative == "greater" else -1)
    )


def _monte_carlo_error(observed: float, table: FloatArray, method: str, alternative: str, pvalue: float) -> float:
    """Binomial for the single bootstrap. A second level adds noise, which resampling the replicates measures."""
    reps, tails = len(table), 2 if alternative == "two-sided" else 1
    share = np.clip(pvalue / tails, 1 / (reps + 1), reps / (reps + 1))
    binomial = tails * float(np.sqrt(share * (1 - share) / reps))
    if method == "single":
        return binomial
    generator = np.random.default_rng(0)
    again = [_pvalue(observed, table[generator.integers(0, reps, reps)], method, alternative) for _ in range(100)]
    return max(binomial, float(np.std(again, ddof=1)))


def _of_the_draws(observed: float, draws: FloatArray) -> dict[str, float]:
    """The limits are the order statistics of rank 2.5% and 97.5% of the replicates."""
    lower, upper = map(float, np.quantile(draws, [0.025, 0.975], method="inverted_cdf"))
    mean = float(draws.mean())
    return {"mean": mean, "se": float(draws.std(ddof=1)), "bias": mean - observed, "lower": lower, "upper": upper}


@public
def bootstrap_test(
    fit: Estimates,
    statistic: str,
    *,
    method: str = "fast_double",
    reps: int = 999,
    seed: int | None = None,
    alternative: str = "greater",
    scheme: str = "residual",
    inner_reps: int = 199,
    w: Weights | None = None,
    projection: str = "pooled",
    indices: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BootstrapTest:
    """The bootstrap p-value of Moran's I or an LM test, from samples drawn without any dependence.

    Parameters
    ----------
    fit : Fit
        An `ols` or `slx` fit, pooled or with fixed effects.
    statistic : str
        "moran", or a key of `lm_tests`.
    method : {"single", "double", "fast_double"}
        The single bootstrap, Beran's double one, or Davidson and MacKinnon's fast double one.
    scheme : {"residual", "wild"}
        "wild" holds the size under unequal variances.
    inner_reps : int
        The double bootstrap's second-level samples for each first-level one.
    w : Weights or None
        Other weights than the fit's own.
    indices : array or None
        Whole numbers of shape (reps, levels, n) that replace the random draws.

    Returns
    -------
    TestResult
        It also has `mc_error`, `single_pvalue`, `asymptotic_pvalue`, `reps`, `failed`, `draws` and
        `second_level`. The `mean`, `se` and 95% interval `lower` to `upper` are those of the last level's statistics,
        as in Muhtasib (2015), and `bias` is that mean less the sample's. They describe the null, not the sample.

    Notes
    -----
    In R: ``boot::boot`` around ``spdep::lm.RStests``.

    References
    ----------
    Davidson and MacKinnon (2007), Computational Statistics and Data Analysis 51.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.bootstrap_test(fit, "lm_error", reps=199, seed=1).pvalue, 2)
    0.01
    """
    fit = least_squares(fit, "bootstrap_test")
    check_choice("statistic", statistic, STATISTICS)
    check_choice("method", method, METHODS)
    check_choice("scheme", scheme, ("residual", "wild"))
    check_choice("alternative", alternative, ALTERNATIVES)
    check_count("inner_reps", inner_reps)
    if statistic != "moran" and alternative != "greater":
        raise OptionError(
            'An LM statistic is a square, so its upper tail is already two-sided. Keep alternative="greater".'
        )
    plain = (
        moran(fit, w, alternative=alternative)
        if statistic == "moran"
        else lm_tests(fit, w, projection=projection)[statistic]
    )
    if np.isnan(plain.statistic):
        raise EstimationError(plain.notes[0])
    space = ResidualSpace(fit.design.x, weights_for(fit, w).sparse, fit.effects, projection == "period")
    drawing = Scheme(scheme, float(np.sqrt(fit.nobs / space.df)))
    inner = {"single": 0, "fast_double": 1, "double": inner_reps}[method]
    work = NullReplicates(space, fit.design.y[..., None], statistic, drawing, method, inner)
    table = run_batches(work, plan_batches(reps, fit.nobs, 1 + inner, seed, indices, drawing), n_jobs, progress)
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < max(2, reps / 2):
        raise EstimationError("Most bootstrap samples were degenerate. The sample is too small for this test.")
    pvalue, failed = _pvalue(plain.statistic, table, method, alternative), reps - len(table)
    details = {
        "mc_error": _monte_carlo_error(plain.statistic, table, method, alternative, pvalue),
        "single_pvalue": _pvalue(plain.statistic, table, "single", alternative),
        "asymptotic_pvalue": plain.pvalue,
        **_of_the_draws(plain.statistic, table[:, 1 if method == "fast_double" else 0]),
        "reps": reps,
        "failed": failed,
    }
    notes = (
        [f"No replicate was as extreme as the sample: read this p-value as below 1/{len(table)}."]
        if pvalue == 0
        else []
    )
    notes += [warn(f"{failed} degenerate bootstrap samples were left out.")] if failed else []
    kind = method.replace("_", " ") + " wild" * (scheme == "wild")
    name = f"""{LM_NAMES.get(statistic, "Moran's I")}, {kind} bootstrap"""
    return BootstrapTest(
        name,
        plain.statistic,
        plain.df,
        pvalue,
        details,
        tuple(notes),
        table[:, 0],
        table[:, 1] if method == "fast_double" else None,
    )
