"""Running a test of a fit by its name, as the command line does."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from spreplicate.diagnostics import auxiliary, measures, normality, panel, residuals, specification
from spreplicate.diagnostics.bsk import bsk_tests
from spreplicate.diagnostics.effects_lm import effects_lm_tests
from spreplicate.diagnostics.lagrange import lm_tests
from spreplicate.diagnostics.moran import moran
from spreplicate.diagnostics.regimes import chow
from spreplicate.diagnostics.serial import bsjk_tests
from spreplicate.errors import check_choice
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import TestResult

_FUNCTIONS: tuple[Callable[..., Any], ...] = (
    moran, lm_tests, specification.durbin_lm_tests, specification.joint_wald, specification.common_factor,
    specification.spatial_hausman, residuals.breusch_pagan, residuals.white, residuals.reset, residuals.durbin_watson,
    residuals.vif, normality.jarque_bera, normality.anderson_darling, normality.shapiro_wilk, normality.lilliefors,
    normality.kolmogorov_smirnov, panel.pesaran_cd, panel.rw_test, panel.wooldridge, bsk_tests, bsjk_tests, chow,
    measures.pseudo_r2, measures.condition_number, auxiliary.glejser, auxiliary.breusch_godfrey, effects_lm_tests,
)  # fmt: skip
TESTS: dict[str, Callable[..., Any]] = {
    **{function.__name__: function for function in _FUNCTIONS},
    **{f"moran_{method}": partial(moran, method=method) for method in ("exact", "saddlepoint")},
    "pesaran_cd_local": partial(panel.pesaran_cd, local=True),
    "wooldridge_difference": partial(panel.wooldridge, method="difference"),
}


def tests_named(name: str, fit: Estimates) -> dict[str, TestResult]:
    """A measure comes as a test that has no p-value."""
    check_choice("The test", name, TESTS)
    found = TESTS[name](fit)
    if isinstance(found, TestResult):
        return {name: found}
    if isinstance(found, Mapping):
        return dict(found)
    values = {f"{name}:{key}": value for key, value in found.items()} if isinstance(found, pd.Series) else {name: found}
    return {key: TestResult(key, float(value), None, math.nan) for key, value in values.items()}
