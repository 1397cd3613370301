"""The Chow test of whether spatial regimes share their coefficients."""

from dataclasses import replace

from spreplicate.diagnostics.inputs import single_equation
from spreplicate.errors import OptionError
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import TestResult


@public
def chow(fit: Estimates) -> dict[str, TestResult]:
    """Wald tests that the regimes have the same coefficients, from the fit's own covariance.

    Parameters
    ----------
    fit : Fit
        A fit with ``regimes=``.

    Returns
    -------
    dict of TestResult
        "chow" tests all regressors together, and "chow:x" one alone. After least squares they are F tests. Constants
        that fixed effects absorb cannot be compared, and are left out.

    Notes
    -----
    In R: ``car::linearHypothesis`` on a model of ``y ~ 0 + regime / (x1 + x2)``.

    References
    ----------
    Anselin (1990), Journal of Regional Science 30.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sar("CRIME ~ INC + HOVAL", data.assign(east=data["X"] > 39), w, id="POLYID", regimes="east")
    >>> sp.chow(fit)["chow"].df
    3
    """
    fit = single_equation(fit, "chow", unbalanced=True)
    if (regimes := fit.design.regimes) is None:
        raise OptionError('chow takes a fit with regimes, as in sar(..., regimes="island").')
    groups = {name: own for name, own in regimes.split.items() if set(own) <= set(fit.terms)}
    equalities = {name: [{first: 1, other: -1} for other in others] for name, (first, *others) in groups.items()}
    if fit.design.absorbed_constants and fit.design.constants:
        # Beside fixed effects, each constant that is left is a difference between regimes.
        equalities = {"Intercept": [{name: 1} for name in fit.design.constants], **equalities}

    def test(name: str, restrictions: list[dict[str, int]]) -> TestResult:
        wald, count = fit.wald_test(restrictions), len(restrictions)
        if fit.df_resid is None:
            return replace(wald, name=name)
        return TestResult.f(name, wald.statistic / count, (count, fit.df_resid), wald.notes)

    together = test("Chow, all regressors", [row for own in equalities.values() for row in own])
    return {"chow": together} | {f"chow:{name}": test(f"Chow, {name}", own) for name, own in equalities.items()}
