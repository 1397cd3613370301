"""Tests that regress the residuals again: their sizes on the regressors, or their values on their own lags."""

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.diagnostics.inputs import single_equation, tied_note
from spreplicate.errors import OptionError, check_count
from spreplicate.numerics.linear import aliased_columns, regress, stacked
from spreplicate.numerics.omega import demean, quasi_demean
from spreplicate.reference.decorators import public
from spreplicate.registry import is_linear
from spreplicate.results.components import ComponentsFit
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult, two_sided


@public
def glejser(fit: Estimates) -> dict[str, TestResult]:
    """Glejser's test of the errors' variance: the regression of the residuals' absolute values on the regressors.

    Returns
    -------
    dict of TestResult
        "glejser" is the F test of all the slopes. "glejser:x" is the t test of x, and also has `coef` and `se`.

    Notes
    -----
    In R: ``summary(lm(abs(residuals(fit)) ~ x1 + x2))``. The test misses its size when the errors are skewed.

    References
    ----------
    Glejser (1969), Journal of the American Statistical Association 64.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> list(sp.glejser(sp.ols("CRIME ~ INC + HOVAL", data)))
    ['glejser', 'glejser:Intercept', 'glejser:INC', 'glejser:HOVAL']
    """
    fit = single_equation(fit, "glejser")
    design = fit.design.without("Intercept")
    x = np.column_stack([np.ones(fit.nobs), stacked(design.x)])
    aliased = aliased_columns(x)
    names = [name for j, name in enumerate(("Intercept", *design.names)) if j not in aliased]
    df = fit.nobs - len(names)
    if len(names) < 2 or df < 1:
        raise OptionError("Glejser's test needs a regressor besides the intercept, and more observations than terms.")
    sizes = np.abs(fit.innovations.ravel())
    regression = regress(np.delete(x, aliased, axis=1), sizes)
    sse = float(regression.residuals @ regression.residuals)
    joint = TestResult.from_squares(float(np.var(sizes) * fit.nobs), sse, (len(names) - 1, df), "Glejser")
    tests = {"glejser": joint.noting(*tied_note(fit))}
    errors = np.sqrt(sse / df * np.diagonal(regression.inverse_gram))
    for name, coef, se in zip(names, regression.coefficients.tolist(), errors.tolist(), strict=True):
        pvalue = float(two_sided(coef / se, df))
        tests[f"glejser:{name}"] = TestResult(f"Glejser, {name}", coef / se, df, pvalue, {"coef": coef, "se": se})
    return tests


@public
def breusch_godfrey(fit: Estimates, *, order: int | None = None) -> TestResult:
    """Serial correlation of the residuals, up to an order.

    Parameters
    ----------
    fit : Fit
        An `ols` or `slx` fit. A cross-section is taken in the caller's row order. A panel's effects are swept out,
        and its units' series are laid end to end.
    order : int or None
        The number of lags. None means 1 for a cross-section, and the number of periods for a panel.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``lmtest::bgtest`` and ``plm::pbgtest``. Fixed effects correlate the residuals of a short panel, which then
    needs `wooldridge`.

    References
    ----------
    Breusch (1978), Australian Economic Papers 17. Godfrey (1978), Econometrica 46.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> sp.breusch_godfrey(sp.ols("CRIME ~ INC + HOVAL", data), order=2).df
    2
    """
    fit = single_equation(fit, "breusch_godfrey")
    test = lagged_residuals_test(*as_series(fit), len(fit.design.y) if order is None else order)
    test = test.noting(*fit.design.layout.gap_notes())
    if fit.effects in ("unit", "twoway"):
        return test.noting("Fixed effects correlate the residuals of a short panel. wooldridge allows for that.")
    return test.noting("It depends on the order of the rows.")


def without_effects(fit: Fit, values: FloatArray) -> FloatArray:
    """A (periods, units, ...) array with the fit's fixed effects swept out, or its random ones in part."""
    if isinstance(fit, ComponentsFit):
        return fit.omega.whiten(values)
    return quasi_demean(values, fit.statistics["theta"]) if fit.effects == "random" else demean(values, fit.effects)


def as_series(fit: Fit, units: list[int] | None = None) -> tuple[FloatArray, FloatArray]:
    """The regressors and residuals of a linear fit without its effects, unit after unit. `units` orders a panel's."""
    if not is_linear(fit.estimator) or (fit.family and not isinstance(fit, ComponentsFit)):
        raise OptionError(f"This test of serial correlation takes an ols or slx fit; this is {fit.title}.")
    design = fit.design
    columns = without_effects(fit, np.dstack([design.x, design.y - design.x @ fit.beta]))
    if len(columns) == 1:
        units = np.argsort(design.layout.rows[0]).tolist()
    series = stacked((columns if units is None else columns[:, units]).transpose(1, 0, 2))
    return series[:, :-1], series[:, -1]


def lagged_residuals_test(x: FloatArray, residuals: FloatArray, order: int) -> TestResult:
    """n R² of the residuals on the regressors and on their own lags, which are 0 before the series begins."""
    check_count("order", order)
    n = len(residuals)
    if order >= n - x.shape[1]:
        raise OptionError(f"{n} observations are too few for {x.shape[1]} regressors and {order} lags.")
    lags = [np.pad(residuals[:-lag], (lag, 0)) for lag in range(1, order + 1)]
    left = regress(np.column_stack([x, *lags]), residuals).residuals
    return TestResult.chi2("Breusch-Godfrey", n * float(1 - left @ left / (residuals @ residuals)), order)
