"""The tests that belong in each kind of fit's summary."""

from dataclasses import replace

from spreplicate.diagnostics.comparison import f_test
from spreplicate.diagnostics.instruments import anselin_kelejian, first_stage, sargan
from spreplicate.diagnostics.lagrange import lm_residual_test
from spreplicate.diagnostics.system import contemporaneous_correlation
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.instrumental import InstrumentalFit
from spreplicate.results.likelihood import LikelihoodFit, likelihood_of
from spreplicate.results.robust import RobustFit
from spreplicate.results.system import SystemFit


def standard_tests(fit: Estimates) -> dict[str, TestResult]:
    if isinstance(fit, SystemFit):
        return {"diagonal": contemporaneous_correlation(fit)} if len(fit.equations) > 1 else {}
    if isinstance(fit, LikelihoodFit) and {"rho", "lambda"} & set(fit.terms):
        return _likelihood_tests(fit)
    slopes = [term for term in fit.terms if term not in ("Intercept", "lambda") and fit.bse[term] > 0]
    if not slopes:
        return {}
    if isinstance(fit, Fit) and fit.is_least_squares:
        return {"f": f_test(fit)}
    tests = {"wald": replace(fit.wald_test(slopes), name="Wald, all slopes")}
    if isinstance(fit, RobustFit) and fit.f_test is not None:
        tests["f"] = fit.f_test
    if isinstance(fit, InstrumentalFit) and "rho" in fit.terms:
        tests |= {
            "first_stage" + ("" if name == "rho" else f":{name}"): test for name, test in first_stage(fit).items()
        }
        tests |= {"sargan": sargan(fit), "anselin_kelejian": anselin_kelejian(fit)}
    return tests


def _likelihood_tests(fit: LikelihoodFit) -> dict[str, TestResult]:
    tests = tests_of_spatial_terms(fit)
    if tests and "lambda" not in fit.terms and fit.effects == "pooled":
        tests["lm_residual"] = lm_residual_test(fit)
    return tests


def tests_of_spatial_terms(fit: LikelihoodFit) -> dict[str, TestResult]:
    """The likelihood-ratio and Wald tests, which unlike the residuals' test need no further traces."""
    spec = fit.specification
    if spec.fixed:
        return {}
    spatial = [term for term in ("rho", "lambda") if term in fit.terms]
    null = likelihood_of(fit.design, replace(spec, estimator="ols")).maximise({})[0].value
    label = " = ".join([*spatial, "0"])
    ratio = TestResult.chi2(f"LR, {label}", 2 * (fit.llf - null), len(spatial), fit.cautions)
    tests = {"lr": replace(ratio, details={"null_llf": null})}
    if fit.bse[spatial].notna().all():
        tests["wald"] = replace(fit.wald_test(spatial), name=f"Wald, {label}")
    return tests
