"""Every number that a program really printed follows from the account of the command that printed it.

A whole audit could pass a broken account by another program's, or leave a few numbers unchecked. This allows neither.
"""

import json
import re
from dataclasses import dataclass, field

import pytest

from spreplicate.audit import load_study, programs
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.judge.bounds import natural_scale
from spreplicate.audit.judge.early_stop import early_stop
from spreplicate.audit.judge.evidence import assess
from tests.audit.programs.by_account.accounts import under
from tests.audit.programs.panel_runs import SAMPLES as PANEL_FOLDER
from tests.audit.programs.samples import DATA, FOLDER
from tests.support import INPUTS, SMOKING, STUDIES, quietly

pytestmark = quietly


@dataclass
class Run:
    """`extras` are the options and faults that the print shows. `stops` says that its search ended short."""

    file: str
    program: str
    account: str
    estimator: str
    stated: dict = field(default_factory=dict)
    data: str = "columbus"
    extras: tuple = ()
    stops: bool = False

    def __str__(self):
        return f"{self.program}:{self.file}"

    @property
    def output(self):
        return (FOLDER if "-" in self.file else PANEL_FOLDER) / f"{self.file}.txt"

    def study(self, folder):
        if self.data == "cigarettes":
            table, weights = STUDIES / "avidati2009/cigarette.csv", STUDIES / "avidati2009/us46_queen.gal"
            rows, formula = 'id = "state", time = "year"', SMOKING
        else:
            (table, key, formula), weights = DATA[self.data], INPUTS / f"{self.data}.gal"
            rows = f'id = "{key}"'
        model = {"estimator": self.estimator, "formula": formula, "output": self.output.as_posix(), **self.stated}
        if "formulas" in model:
            del model["formula"]
        (folder / "study.toml").write_text(
            f'schema = 1\ndata = {{ file = "{table.as_posix()}", {rows} }}\n'
            f'weights = {{ file = "{weights.as_posix()}" }}\n[models.main]\n'
            + "".join(f"{name} = {json.dumps(value)}\n" for name, value in model.items())
        )
        return load_study(folder)


def panel(file, program, account, estimator, effects="pooled", extras=(), stops=False, **stated):
    return Run(file, program, account, estimator, {"effects": effects, **stated}, "cigarettes", extras, stops)


BINARY, HC0, HETEROSKEDASTIC = {"style": "B"}, {"vcov": "HC0"}, {"moments": "heteroskedastic"}
SYSTEM = {"formulas": ["CRIME ~ INC + X", "HOVAL ~ INC + Y"]}
HESSIAN, LAMBDA_ERROR = "spatialreg, numerical Hessian", ("gmerrorsar_lambda_error",)
MONTE_CARLO = "Elhorst, bias-corrected, Monte Carlo log-determinant"
RUNS = [
    Run("geoda-1.22_ols", "geoda", "GeoDa", "ols"),
    Run("geoda-1.22_sar", "geoda", "GeoDa", "sar"),
    Run("geoda-1.22_sem", "geoda", "GeoDa", "sem"),
    Run("geoda-1.22_ols_boston", "geoda", "GeoDa", "ols", data="boston"),
    Run("geoda-1.22_sem_boston", "geoda", "GeoDa, with inexact traces", "sem", data="boston"),
    Run("spatialreg-1.2-6_ols", "spatialreg", "lm and spdep", "ols"),
    Run("spatialreg-1.2-6_slx", "spatialreg", "lmSLX", "slx"),
    Run("spatialreg-1.2-6_sdm", "spatialreg", "spatialreg", "sdm"),
    Run("spatialreg-1.2-6_sem", "spatialreg", "spatialreg", "sem", extras=("spatialreg_hausman",)),
    Run("spatialreg-1.2-6_gns", "spatialreg", "spatialreg", "sac", {"durbin": True}),
    Run("spatialreg-1.2-6_gmerror", "spatialreg", "GMerrorsar", "gm_error", extras=LAMBDA_ERROR),
    Run("spatialreg-1.4-2_gmerror_tests", "spatialreg", "GMerrorsar", "gm_error", {}, "java", LAMBDA_ERROR),
    Run("spatialreg-1.4-2_gstsls", "spatialreg", "gstsls, from 1.3-6", "gs2sls", data="java"),
    Run("spatialreg-1.4-2_stsls_robust", "spatialreg", "stsls", "s2sls", HC0, "java"),
    Run("spatialreg-1.4-2_sdm_binary", "spatialreg", "spatialreg", "sdm", BINARY, extras=("spatialreg_total_impacts",)),
    Run("spatialreg-1.4-2_sdem_binary", "spatialreg", "spatialreg", "sdem", BINARY),
    Run("spatialreg-1.4-2_sar_hessian", "spatialreg", HESSIAN, "sar", data="java"),
    Run("spatialreg-1.4-2_sdem_hessian", "spatialreg", HESSIAN, "sdem", data="java"),
    Run("spatialreg-1.4-2_sar_ord_sign", "spatialreg", "spatialreg", "sar", {}, "java", ("spatialreg_ord_sign",)),
    Run("spatialreg-1.4-2_car", "spatialreg", "spautolm", "car", BINARY),
    Run("spatialreg-1.4-2_sma", "spatialreg", "spautolm", "sma"),
    Run("spatialreg-1.4-2_mess", "spatialreg", "lagmess", "mess"),
    Run("spatialreg-1.4-2_ols_weighted", "spatialreg", "lm", "ols", {"case_weights": "X"}),
    Run("spatialreg-1.4-2_sem_weighted", "spatialreg", "errorsarlm", "sem", {"case_weights": "X"}),
    Run("sphet-2.0_error", "sphet", "spreg, homoskedastic, before 2.1-1", "gm_error"),
    Run("sphet-2.0_sarar", "sphet", "spreg, homoskedastic", "gs2sls", extras=("sphet_wald_of_sum",)),
    Run("sphet-2.0_gstslshet", "sphet", "gstslshet", "gs2sls", HETEROSKEDASTIC),
    Run("sphet-2.1-1_error_het", "sphet", "spreg, heteroskedastic, from 2.1-1", "gm_error", HETEROSKEDASTIC, "java"),
    Run("spreg-1.9.0_ols", "spreg", "OLS", "ols"),
    Run("spreg-1.9.0_ols_white", "spreg", "OLS, White", "ols", HC0),
    Run("spreg-1.9.0_ml_sdm", "spreg", "ML_Lag, full impacts", "sdm"),
    Run("spreg-1.9.0_ml_error_ord", "spreg", "ML_Error", "sem", extras=("spreg_ord_traces",)),
    Run("spreg-1.9.0_gm_lag", "spreg", "GM_Lag", "s2sls"),
    Run("spreg-1.9.0_gm_error", "spreg", "GM_Error", "gm_error"),
    Run("spreg-1.9.0_gm_error_binary", "spreg", "GM_Error", "gm_error", BINARY, "java", stops=True),
    Run("spreg-1.9.0_gm_error_hom", "spreg", "GM_Error_Hom", "gm_error"),
    Run("spreg-1.9.0_gm_error_het", "spreg", "GM_Error_Het", "gm_error", HETEROSKEDASTIC),
    Run("spreg-1.9.0_gm_combo", "spreg", "GM_Combo", "gs2sls"),
    Run("spreg-1.9.0_gm_combo_het", "spreg", "GM_Combo_Het", "gs2sls", HETEROSKEDASTIC),
    Run("spreg-1.9.0_gm_combo_het_limited", "spreg", "GM_Combo_Het", "gs2sls", {}, "carolina", ("spreg_limits_rho",)),
    Run("statsmodels-0.15_ols", "statsmodels", "OLS", "ols"),
    Run("statsmodels-0.15_ols_hc3", "statsmodels", "OLS, HC3", "ols"),
    Run("lesage_ols", "lesage", "LeSage", "ols"),
    Run("lesage_sar", "lesage", "LeSage, exact log-determinant", "sar", stops=True),
    Run("lesage_sem", "lesage", "LeSage, exact log-determinant", "sem", stops=True),
    Run("lesage_lmsar", "lesage", "LeSage", "sar", extras=("lmsar_reduced_form",)),
    Run("spsur_sim", "spsur", "spsur", "sur", SYSTEM),
    Run("spsur_sem", "spsur", "spsur", "sur", {**SYSTEM, "spatial": "error"}),
    panel("elhorst_ols_twoway", "elhorst", "Elhorst", "ols", "twoway"),
    panel("elhorst_2010_sar_time", "elhorst", "Elhorst", "sar", "time", ("gram_not_inverted",), True),
    panel("elhorst_sar_twoway", "elhorst", "Elhorst, bias-corrected", "sar", "twoway", (), True),
    panel("elhorst_sem_time_monte_carlo", "elhorst", MONTE_CARLO, "sem", "time", (), True),
    panel("elhorst_sar_random", "elhorst", "Elhorst", "sar", "random", ("permuted_loglik",), True),
    panel("elhorst_sem_random", "elhorst", "Elhorst", "sem", "random", ("symmetry_assumed",), True),
    panel("plm_pooling", "plm", "plm", "ols"),
    panel("plm_twoway", "plm", "plm", "ols", "twoway"),
    panel("plm_random", "plm", "plm", "ols", "random"),
    panel("plm_residual_tests", "plm", "plm", "ols", "unit"),
    panel("splm_sar_twoway", "splm", "splm", "sar", "twoway"),
    panel("splm_sem_unit", "splm", "splm", "sem", "unit"),
    panel("splm_sem_random", "splm", "splm", "sem", "random", error_form="kkp"),
    panel("splm_lee_yu_time", "splm", "splm", "sar", "time", lee_yu=True),
    panel("splm_lee_yu_twoway", "splm", "splm", "sar", "twoway", ("splm_two_way_lee_yu",), lee_yu=True),
    panel("splm_gm_error_unit", "splm", "spgm", "gm_error", "unit"),
    panel("splm_gm_sarar_random", "splm", "spgm", "gs2sls", "random", moments="weights"),
    panel("splm_gm_lag_random", "splm", "spgm", "s2sls", "random"),
    panel("splm_serial_sem", "splm", "splm", "sem", serial=True),
    panel("splm_serial_sar_random", "splm", "splm", "sar", "random", serial=True),
    panel("spreg_ml_lagfe", "spreg_panels", "spreg", "sar", "unit"),
    panel("spreg_panel_fe_error", "spreg_panels", "spreg before 1.9", "sem", "unit"),
    panel("spreg_panelre", "spreg_panels", "spreg", "ols", "random"),
    panel("spreg_ml_errorre", "spreg_panels", "spreg", "sem", "random", ("spreg_ml_error_re",)),
    panel(
        *("spreg_panel_re_lag", "spreg_panels", "spreg", "sar", "random"),
        extras=("spreg_random_lag_errors", "spreg_loglik_without_theta"),
    ),
    panel("sdpdmod_sar_unit", "sdpdmod", "SDPDm", "dynamic", "unit", ("sdpdmod_floor",), True),
    panel("sdpdmod_sdm_twoway", "sdpdmod", "SDPDm", "dynamic", "twoway", ("sdpdmod_floor",), True, durbin=True),
    panel(
        *("sdpdmod_scaled", "sdpdmod", "SDPDm", "dynamic", "unit"),
        stops=True,
        formula="I(30 * log_c) ~ I(9 * log_p) + I(9 * log_pn) + I(9 * log_y)",
    ),
]


# The numbers of a print that its account is not meant to give, as patterns of "quantity:term=printed"
ASIDE = {
    # The session also ran lmtest's test, which is not studentised.
    "spatialreg-1.2-6_sdm": "breusch_pagan(_p)?:",
    "spatialreg-1.4-2_sdm_binary": "breusch_pagan(_p)?:",
    # With the wrong sign, the variance of this test is not one that we compute.
    "spatialreg-1.4-2_sar_ord_sign": "lm_residual",
    # The "simple" impacts, which are printed beside the full ones
    "spreg-1.9.0_ml_sdm": "(in)?direct:.*=-?(0.9199|1.6010|0.2971|0.2310)",
    # docs/programs.md lists these as uncheckable.
    "spsur_sem": "lm_marginal",
    "spreg_panelre": "bsk_clm_lambda",
    **dict.fromkeys(("splm_gm_error_unit", "splm_gm_sarar_random", "splm_gm_lag_random"), "resid_"),
    # The fault has moved the estimates to where no model is, or no stable one.
    "sdpdmod_sar_unit": "(se|t|p|(in)?direct|total)[:_]",
    "sdpdmod_sdm_twoway": r"(se|t|p):rho|\w+_long",
}
# A bound may be this share of its number, unless the account has one of these shortcuts.
WIDEST = 0.01
ROUGH = {
    "sdpdmod_sdm_twoway": 1.0,
    **dict.fromkeys(("spatialreg-1.4-2_sar_hessian", "elhorst_sem_time_monte_carlo"), 0.12),
    **dict.fromkeys(("spatialreg-1.4-2_sdem_hessian", "spatialreg-1.4-2_mess", "lesage_lmsar"), 0.06),
    **dict.fromkeys(("splm_serial_sem", "splm_serial_sar_random", "splm_sem_random", "spreg_ml_errorre"), 0.07),
    **dict.fromkeys(("elhorst_sar_random", "elhorst_sem_random", "spreg_panel_re_lag"), 0.05),
}


def name_of(claim):
    return f"{claim.quantity}:{claim.term}={claim.printed}"


@pytest.mark.parametrize("run", RUNS, ids=str)
def test_every_printed_number_follows_within_a_narrow_bound(tmp_path, run):
    study, program = run.study(tmp_path), getattr(programs, run.program)
    assert program.PROGRAM.printed(run.output.read_text(encoding="utf-8"))
    claims = [claim for claim in study.claims if not re.match(ASIDE.get(run.file, "$"), name_of(claim))]
    lab = Lab(tmp_path, study.recipes)
    recipe = under(program, run.account, lab.outcome(study.recipes["main"]), *run.extras).recipe
    if run.stops:
        recipe = recipe.varied([early_stop(lab, recipe, claims)])
    found = assess(lab, recipe, claims, with_bounds=True)
    assert found and {name_of(claim): item.value for claim, item in found.items() if not item.fits} == {}
    for claim, item in found.items():
        if not item.bound.is_random:
            size = max(abs(item.value), natural_scale(lab.outcome(recipe), claim.cell))
            assert item.bound.width <= ROUGH.get(run.file, WIDEST) * size + 1e-9, name_of(claim)
