"""Tests of a panel's residuals: for correlation between units, and over time."""

import numpy as np

from spreplicate.arrays import FloatArray, IntArray, sparse
from spreplicate.diagnostics.inputs import balanced_panel, weights_for
from spreplicate.diagnostics.permutation import share_beyond
from spreplicate.errors import EstimationError, OptionError, check_choice, check_count, listing
from spreplicate.numerics.linear import aliased_columns, regress, stacked
from spreplicate.numerics.omega import demean
from spreplicate.numerics.sandwich import by_unit
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import ALTERNATIVES, TestResult, normal_pvalue
from spreplicate.weights.core import Weights

# With fewer periods, a correlation between two units says next to nothing.
FEWEST_PERIODS = 3
_CENTRED = "Time effects make the residuals of each period sum to 0, which pulls this statistic below its null mean."


def _unit_series(fit: Fit) -> FloatArray:
    """Each unit's residuals as a row, scaled so that the product of two rows is their correlation."""
    centred = demean(fit.innovations, "unit").T
    lengths = np.linalg.norm(centred, axis=1)
    if (flat := lengths <= 1e-12 * lengths.max()).any():
        raise EstimationError(f"The residuals of {listing(fit.design.layout.units[flat])} do not vary over time.")
    return np.asarray(centred / lengths[:, None])


def _linked_pairs(weights: Weights) -> tuple[IntArray, IntArray]:
    pairs = sparse.triu(weights.sparse + weights.sparse.T, 1, format="coo")
    return pairs.row, pairs.col


@public
def pesaran_cd(fit: Estimates, w: Weights | None = None, *, local: bool = False) -> TestResult:
    """Pesaran's CD test of whether the residuals of different units move together over time.

    Parameters
    ----------
    w : Weights or None
        Other weights than the fit's own, for the local test.
    local : bool
        Take only pairs of neighbours, whichever way their link goes.

    Returns
    -------
    TestResult
        The statistic is standard normal, and the test two-sided. It also has `mean_correlation`.

    Notes
    -----
    In R: ``plm::pcdtest`` of a fitted model, with ``w`` for the local test.

    References
    ----------
    Pesaran (2021), Empirical Economics 60.

    Examples
    --------
    >>> data, w = sp.load_example("cigarettes")
    >>> fit = sp.ols("log_c ~ log_p + log_y", data, w, id="state", time="year", effects="unit")
    >>> sp.pesaran_cd(fit).pvalue < 0.05
    True
    """
    fit = balanced_panel(fit, "pesaran_cd", FEWEST_PERIODS)
    series = _unit_series(fit)
    units, periods = series.shape
    if local:
        first, second = _linked_pairs(weights_for(fit, w))
        pairs, total = len(first), float(np.sum(series[first] * series[second]))
    else:
        pairs, total = units * (units - 1) // 2, (float(np.sum(series.sum(axis=0) ** 2)) - units) / 2
    statistic = total * float(np.sqrt(periods / pairs))
    notes = (_CENTRED,) * (fit.has_time_effects)
    name, details = "Pesaran CD" + ", among neighbours" * local, {"mean_correlation": total / pairs}
    return TestResult(name, statistic, None, normal_pvalue(statistic, "two-sided"), details, notes)


@public
def rw_test(
    fit: Estimates, w: Weights | None = None, *, alternative: str = "two-sided", reps: int = 999, seed: int | None = 0
) -> TestResult:
    """The randomised-W test: are the residuals of neighbours more correlated than those of as many random pairs?

    Unlike the local CD test, it is not misled by a common factor or by serial correlation.

    Parameters
    ----------
    w : Weights or None
        Other weights than the fit's own.

    Returns
    -------
    TestResult
        `statistic` is the neighbours' mean correlation, and `expectation` that of the random pairs.

    Notes
    -----
    In R: ``splm::rwtest``.

    References
    ----------
    Millo (2017), Regional Science and Urban Economics 66.

    Examples
    --------
    >>> data, w = sp.load_example("cigarettes")
    >>> fit = sp.ols("log_c ~ log_p + log_y", data, w, id="state", time="year", effects="unit")
    >>> 0 < sp.rw_test(fit).pvalue <= 1
    True
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    check_count("reps", reps, 2)
    fit = balanced_panel(fit, "rw_test", FEWEST_PERIODS)
    series, linked, generator = _unit_series(fit), _linked_pairs(weights_for(fit, w)), np.random.default_rng(seed)
    possible = len(series) * (len(series) - 1) // 2
    if len(linked[0]) == possible:
        raise OptionError("Every unit neighbours every other, so there are no other pairs. Pass sparser weights as w.")

    def mean_correlation(first: IntArray, second: IntArray) -> float:
        return float(np.einsum("pt,pt->", series[first], series[second])) / len(first)

    def random_pairs() -> tuple[IntArray, IntArray]:
        # The pairs (i, j) with j < i are numbered i (i - 1) / 2 + j.
        numbers = generator.choice(possible, len(linked[0]), replace=False)
        first = ((1 + np.sqrt(1 + 8 * numbers)) / 2).astype(np.intp)
        return first, numbers - first * (first - 1) // 2

    observed, draws = mean_correlation(*linked), np.array([mean_correlation(*random_pairs()) for _ in range(reps)])
    pvalue = share_beyond(observed, draws, alternative)
    return TestResult("Randomised W", observed, None, pvalue, {"expectation": float(draws.mean())})


@public
def wooldridge(fit: Estimates, *, method: str = "within") -> TestResult:
    """Wooldridge's test for serial correlation in a panel with unit effects. It needs no long T, nor one variance.

    Without serial correlation, within residuals have an autocorrelation of -1 / (T - 1), and differenced ones -1/2.

    Parameters
    ----------
    fit : Fit
        A panel's `ols` or `slx` fit. Its formula is fitted again, within units or in differences.
    method : {"within", "difference"}
        Which residuals are regressed on their own lag.

    Returns
    -------
    TestResult
        An F test with errors clustered by unit. It also has the `autocorrelation`.

    Notes
    -----
    In R: ``plm::pwartest``, and ``pwfdtest(h0 = "fe")``.

    References
    ----------
    Wooldridge (2010), Econometric Analysis of Cross Section and Panel Data, sections 10.5 and 10.6.

    Examples
    --------
    >>> data, w = sp.load_example("cigarettes")
    >>> fit = sp.ols("log_c ~ log_p + log_y", data, w, id="state", time="year", effects="unit")
    >>> sp.wooldridge(fit).df
    (1, 228)
    """
    check_choice("method", method, ("within", "difference"))
    fit = balanced_panel(fit, "wooldridge", FEWEST_PERIODS)
    if {"rho", "lambda"} & set(fit.terms) or fit.family:
        raise OptionError("wooldridge takes a fit without rho or lambda. With a spatial error, use bsjk_tests.")
    columns, periods = np.dstack([fit.design.without("Intercept").x, fit.design.y]), len(fit.design.y)
    if method == "within":
        columns, null = demean(columns, "twoway" if fit.has_time_effects else "unit"), -1 / (periods - 1)
    else:
        columns, null = np.diff(columns, axis=0), -0.5
        # A constant in the differences is a trend in the levels.
        columns = demean(columns, "time") if fit.has_time_effects else columns - columns.mean(axis=(0, 1))
    x, y = stacked(columns[..., :-1]), columns[..., -1]
    lengths = np.linalg.norm(stacked(fit.design.without("Intercept").x), axis=0)
    residuals = regress(np.delete(x, aliased_columns(x, lengths), axis=1), y.ravel()).residuals.reshape(y.shape)
    earlier = np.column_stack([np.ones(residuals[1:].size), residuals[:-1].ravel()])
    regression = regress(earlier, residuals[1:].ravel())
    slope = regression.coefficients[1]
    variance = by_unit(*residuals[1:].shape).of_regression(earlier, regression, len(y) - 1)[1, 1]
    test = TestResult.f(
        f"Wooldridge serial correlation, {method}", (slope - null) ** 2 / variance, (1, len(earlier) - 2)
    )
    test = TestResult(test.name, test.statistic, test.df, test.pvalue, {"autocorrelation": float(slope)})
    return test.noting(*fit.design.layout.gap_notes())
