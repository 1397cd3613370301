"""From a formula to the model that the tests point to."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from spreplicate.design.core import Design, RowOptions, build_design
from spreplicate.design.system import Formulas, build_system
from spreplicate.diagnostics.bsk import bsk_tests
from spreplicate.diagnostics.effects import effects_test
from spreplicate.diagnostics.hausman import hausman
from spreplicate.diagnostics.lagrange import lm_residual_test, lm_tests
from spreplicate.diagnostics.moran import moran, moran_scatter
from spreplicate.diagnostics.normality import jarque_bera, kolmogorov_smirnov, lilliefors, shapiro_wilk
from spreplicate.diagnostics.panel import pesaran_cd, wooldridge
from spreplicate.diagnostics.residuals import breusch_pagan, durbin_watson, reset, vif, white
from spreplicate.diagnostics.system import contemporaneous_correlation, marginal_lm_tests
from spreplicate.document.core import Document, Heading, jsonable, number
from spreplicate.errors import OptionError, SpreplicateError, listing
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.models.linear import fit_linear
from spreplicate.models.system_fitting import TITLES, fit_system
from spreplicate.models.system_problem import SPATIAL_TERMS, SystemSpecification
from spreplicate.reference.decorators import documented, public
from spreplicate.registry import likelihood_model
from spreplicate.resampling.testing import bootstrap_test
from spreplicate.results.estimates import Estimates, check_alpha
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult, tests_table
from spreplicate.results.likelihood import Specification
from spreplicate.version import SIGNATURE, STAMP
from spreplicate.weights.core import Weights


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """What `diagnose` found. Print it, or call `summary` or `to_dict`.

    Attributes
    ----------
    model : str
        The model that the tests point to, such as "sar" or "SUR-SEM".
    spatial : {"lag", "error", "both"} or None
        The same, as its spatial terms.
    reason : str
        Which tests decided.
    tests : dict of TestResult
        Every test. Those whose keys begin with ``corrected`` or ``bootstrap`` decide, if there are any.
    fit : Fit or SystemFit
        The fit that was tested.
    notes : tuple of str
        Reservations, and the tests that did not apply.
    """

    fit: Estimates
    tests: Mapping[str, TestResult]
    spatial: str | None
    model: str
    reason: str
    notes: tuple[str, ...]

    @documented
    def summary(self) -> Document:
        """The result as a report.

        Returns
        -------
        Document
            Text that also renders to other formats, with ``.render("markdown")``, "latex" or "html".
        """
        verdict = f"The tests point to: {self.model}. {self.reason}"
        notes = ["\n".join(self.notes)] if self.notes else []
        return Document(
            [
                Heading("Diagnostics", 1),
                "\n".join(self.fit.sample_lines()),
                tests_table(self.tests),
                verdict,
                *notes,
                SIGNATURE,
            ]
        )

    @documented
    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON.

        Returns
        -------
        dict
            What is not finite becomes None.
        """
        tests = {key: test.to_dict() for key, test in self.tests.items()}
        content = {
            "model": self.model,
            "spatial": self.spatial,
            "reason": self.reason,
            "tests": tests,
            "notes": self.notes,
        }
        return dict(
            jsonable({**STAMP, "formula": self.fit.formula, "matched": self.fit.design.layout.matching, **content})
        )

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().render("html")


@public
def diagnose(
    formulas: Formulas,
    data: pd.DataFrame,
    w: Weights,
    *,
    time: str | None = None,
    effects: str = "pooled",
    alpha: float = 0.05,
    standardise: bool = False,
    bootstrap: Mapping[str, Any] | None = None,
    **rows: Unpack[RowOptions],
) -> Diagnosis:
    """Test a model without spatial terms, and name the spatial model that the tests point to.

    The plain LM tests come first, and the robust ones if both reject. Where it can, it then checks whether the
    other kind of dependence remains. After fixed effects, and wherever the plain tests miss their size, the
    corrected ones decide.

    Parameters
    ----------
    formulas : str or list of str or dict
        One formula, or several for a system.
    effects : {"pooled", "unit", "time", "twoway"}
        A panel's fixed effects. The tests for random effects are reported either way.
    standardise : bool
        Turn each variable to z-scores first.
    bootstrap : dict or None
        Options for `bootstrap_test`, such as ``{"reps": 999, "seed": 1}``. Its p-values then decide.

    Returns
    -------
    Diagnosis

    Notes
    -----
    In R: ``spdep::lm.RStests`` and ``lm.morantest``, read by the rule of the reference.

    References
    ----------
    Anselin, Bera, Florax and Yoon (1996), Regional Science and Urban Economics 26.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> sp.diagnose("CRIME ~ INC + HOVAL", data, w, id="POLYID").model
    'sar'
    """
    check_alpha(alpha)
    if not isinstance(formulas, str) and len(formulas) > 1:
        if bootstrap is not None or time is not None or effects != "pooled":
            raise OptionError(
                "Several formulas are diagnosed as a cross-section system, without bootstrap, time or effects."
            )
        designs = build_system(formulas, data, w, None, None, False, **rows)
        return _diagnose_system(
            {name: _standardised(design) if standardise else design for name, design in designs.items()}, alpha
        )
    if effects == "random":
        raise OptionError("Diagnose the pooled model or a fixed-effects one: both report the tests for random effects.")
    formula = (
        formulas
        if isinstance(formulas, str)
        else next(iter(formulas.values() if isinstance(formulas, Mapping) else formulas), "")
    )
    design = build_design(formula, data, w, time=time, **rows)
    return _diagnose_equation(_standardised(design) if standardise else design, effects, alpha, bootstrap)


def _standardised(design: Design) -> Design:
    deviations = design.x.std(axis=(0, 1), ddof=1)
    x = np.where(
        deviations > 0, (design.x - design.x.mean(axis=(0, 1))) / np.where(deviations > 0, deviations, 1), design.x
    )
    return replace(design, x=x, y=(design.y - design.y.mean()) / design.y.std(ddof=1))


def choose(pvalues: Mapping[str, float], alpha: float) -> tuple[str | None, str]:
    """The robust tests allow only for slight dependence of the other kind, so a marginal test has the last word."""
    spatial, reason = _by_plain_and_robust(pvalues, alpha)
    other = {"lag": "error", "error": "lag"}.get(spatial or "")
    if pvalues.get(f"marginal_lm_{other}", 1) < alpha:
        return "both", f"{reason} With that term fitted, the test for the {other} still rejects."
    return spatial, reason


def _by_plain_and_robust(pvalues: Mapping[str, float], alpha: float) -> tuple[str | None, str]:
    """The rule of Anselin, Bera, Florax and Yoon (1996): the plain tests first, then the robust ones."""

    def rejected(prefix: str) -> list[str]:
        return [kind for kind in ("lag", "error") if pvalues.get(f"{prefix}lm_{kind}", 1) < alpha]

    plain, robust, level = rejected(""), rejected("robust_"), f"at α = {alpha:g}"
    if not plain:
        aside = " A robust test does, so lag and error dependence may be masking each other." if robust else ""
        return None, f"Neither plain LM test rejects {level}.{aside}"
    if len(plain) == 1:
        return plain[0], f"Of the plain LM tests, only that for the {plain[0]} rejects {level}."
    if len(robust) == 1:
        return robust[0], f"Both plain LM tests reject {level}; of the robust ones, only that for the {robust[0]} does."
    if len(marginal := rejected("marginal_")) == 1:
        return marginal[
            0
        ], f"The robust tests do not decide; given the other term, only the {marginal[0]} is needed {level}."
    if robust or marginal:
        return "both", f"Both plain LM tests reject {level}, and so do both {'robust' if robust else 'marginal'} ones."
    stronger = min(plain, key=lambda kind: pvalues[f"lm_{kind}"])
    return (
        stronger,
        f"Both plain LM tests reject {level} and neither robust one does, so the choice is "
        f"weak: the {stronger} test is stronger.",
    )


def _dependence_tests(
    fit: Fit, bootstrap: Mapping[str, Any] | None
) -> tuple[dict[str, TestResult], dict[str, float], list[str]]:
    """The tests, the p-values that decide, and notes. Plain LM tests decide only where they hold their size."""
    plain = lm_tests(fit)
    tests = {"moran": moran(fit), **plain}
    deciding = dict(tests)
    notes = [note for test in plain.values() if np.isnan(test.statistic) for note in test.notes][:1]
    if bootstrap is not None:
        defined = [key for key, test in tests.items() if not np.isnan(test.statistic)]
        deciding |= {key: bootstrap_test(fit, key, **bootstrap) for key in defined}
        tests |= {f"bootstrap_{key}": deciding[key] for key in defined}
        largest = max(deciding[key].mc_error for key in defined)
        notes.append(f"The bootstrap p-values decide. Their Monte Carlo error is at most {largest:.3f}.")
    elif fit.effects != "pooled" or any(test.notes for test in plain.values() if not np.isnan(test.statistic)):
        deciding |= (corrected := lm_tests(fit, corrected=True))
        tests |= {f"corrected_{key}": test for key, test in corrected.items()}
        notes.append(
            "The corrected LM tests decide. The plain ones ignore what fitting the coefficients and any effects takes "
            "out of the residuals, and so miss their size. Under unequal variances use the wild bootstrap."
        )
    return tests, {key: test.pvalue for key, test in deciding.items()}, notes


def _diagnose_equation(design: Design, effects: str, alpha: float, bootstrap: Mapping[str, Any] | None) -> Diagnosis:
    fit = fit_linear("ols", design, effects)
    tests, pvalues, notes = _dependence_tests(fit, bootstrap)

    def spread() -> dict[str, TestResult]:
        return {"breusch_pagan": breusch_pagan(fit), "breusch_pagan_plain": breusch_pagan(fit, studentised=False)}

    single: list[Any] = [kolmogorov_smirnov, lilliefors, shapiro_wilk, jarque_bera, white, reset]
    single += [pesaran_cd, wooldridge] if design.layout.time is not None else []
    checks: list[Any] = [spread, lambda: {"durbin_watson": durbin_watson(fit)}]
    checks += [lambda test=test: {test.__name__: test(fit)} for test in single]
    if design.layout.time is not None:
        checks += [
            lambda: {"effects": effects_test(fit if effects != "pooled" else fit_linear("ols", design, "unit"))},
            lambda: {"hausman": hausman(fit_linear("ols", design, "unit"), fit_linear("ols", design, "random"))},
            lambda: bsk_tests(fit_linear("ols", design)),
        ]
    notes += _descriptive_notes(fit)
    for check in checks:
        try:
            tests |= check()
        except SpreplicateError as reason:  # One test that does not apply should not cost the others.
            notes.append(f"Left out: {reason}")
    if effects == "pooled" and bootstrap is None and choose(pvalues, alpha)[0] == "lag":
        tests["marginal_lm_error"] = lm_residual_test(fit_likelihood(design, Specification("sar")))
        pvalues["marginal_lm_error"] = tests["marginal_lm_error"].pvalue
    spatial, reason_text = choose(pvalues, alpha)
    return Diagnosis(
        fit,
        tests,
        spatial,
        likelihood_model(SPATIAL_TERMS[spatial]) or fit.estimator,
        reason_text,
        (*fit.all_notes, *notes),
    )


def _descriptive_notes(fit: Fit) -> list[str]:
    notes = []
    with suppress(OptionError):
        points = moran_scatter(fit)
        notes.append(
            "Influential in the residuals' Moran scatterplot: "
            f"{listing(points['id'][points['influential']].unique()) or 'none'}."
        )
        if inflation := ", ".join(f"{name} {number(value, 3)}" for name, value in vif(fit).items()):
            notes.append(f"Variance inflation: {inflation}.")
    return notes


def _diagnose_system(designs: Mapping[str, Design], alpha: float) -> Diagnosis:
    """The steps of Ramdhani (2015), sections 3.4 and 3.5: each equation, their correlation, then the system's LM
    tests.
    """
    fit = fit_system(designs, SystemSpecification())
    tests: dict[str, TestResult] = {}
    for name, design in designs.items():
        single = fit_linear("ols", design)
        own = {
            "moran": moran(single),
            **(
                {"breusch_pagan": breusch_pagan(single, studentised=False)} if set(design.names) - {"Intercept"} else {}
            ),
        }
        tests |= {f"{key}:{name}": replace(test, name=f"{name}: {test.name}") for key, test in own.items()}
    tests |= {"diagonal": contemporaneous_correlation(fit), **lm_tests(fit), **marginal_lm_tests(fit)}
    spatial, reason = choose({key: test.pvalue for key, test in tests.items()}, alpha)
    if tests["lm_lag"].pvalue < alpha and tests["lm_error"].pvalue < alpha <= tests["sarma"].pvalue:
        spatial, reason = None, f"The separate LM tests reject at α = {alpha:g}, but the joint one does not."
    notes = ["The equations' errors are not significantly correlated, so separate fits would do as well."] * (
        tests["diagonal"].pvalue >= alpha
    )
    return Diagnosis(fit, tests, spatial, TITLES[spatial], reason, (*fit.all_notes, *notes))
