"""Which programs can have made a model, under which commands, and where each convention or fault applies.

An account that is missing accuses right output. One that is offered wrongly blames a program that was never run.
"""

from fnmatch import fnmatch

import pytest

from spreplicate.audit import programs
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.programs.uncomputed import announced_errors, rests_on_errors
from tests.audit.programs.by_account.accounts import CIGARETTES, COLUMBUS
from tests.support import INPUTS, STUDIES, quietly

pytestmark = quietly
# A model's name is its estimator, "section" or its effects, and perhaps one of these.
FURTHER = {
    "binary": {"style": "B"},
    "island": {"weights": str(INPUTS / "columbus_island.gal"), "islands": "allow"},
    "durbin": {"durbin": True},
    "first": {"stage": "first"},
    "het": {"moments": "heteroskedastic"},
    "HC0": {"vcov": "HC0"},
    "HC2": {"vcov": "HC2"},
    "weighted": {"case_weights": "X"},
    "ml": {"method": "ml"},
    "kkp": {"error_form": "kkp"},
    "lee_yu": {"lee_yu": True},
    "uncorrected": {"lee_yu": False},
    "serial": {"serial": True},
    "periods": {"components": "time"},
}
REGRESSION = "spatialreg geoda stata spreg statsmodels lesage spss eviews"
SPATIAL, MOMENTS = "spatialreg geoda stata spreg lesage elhorst", "spatialreg stata spreg sphet"
PANELS = "splm stata_panels spreg_panels xsmle elhorst"
MAKERS = {
    "describe/section": "spatialreg spss",
    **dict.fromkeys(("ols/section", "ols/section/HC0", "ols/section/HC2", "slx/section", "ols_wy/section"), REGRESSION),
    **dict.fromkeys(("sar/section", "sdm/section", "sem/section", "sdem/section"), SPATIAL),
    **dict.fromkeys(("sar/section/binary", "sar/section/island"), SPATIAL),
    **dict.fromkeys(("sac/section", "sac/section/durbin"), "spatialreg stata lesage elhorst"),
    **dict.fromkeys(("s2sls/section", "gs2sls/section/first"), f"{MOMENTS} eviews"),
    **dict.fromkeys(("gs2sls/section", "gs2sls/section/het", "gm_error/section", "gm_error/section/het"), MOMENTS),
    **dict.fromkeys(("car/section/binary", "sma/section", "mess/section"), "spatialreg"),
    **dict.fromkeys(("ols/section/weighted", "sem/section/weighted"), "spatialreg"),
    "robust/section": "",
    "sur/section": "spsur",
    "ols/pooled": "plm stata statsmodels spreg_panels elhorst spss eviews",
    "ols/unit": "plm stata_panels spreg_panels elhorst eviews",
    "ols/time": "plm elhorst eviews",
    "ols/twoway": "plm stata_panels elhorst eviews",
    "ols/random": "plm stata_panels spreg_panels eviews",
    "ols/random/ml": "splm stata_panels spreg_panels",
    "ols/random/periods": "plm",
    **dict.fromkeys(("sar/pooled", "sem/pooled"), "splm stata spreg_panels elhorst"),
    **dict.fromkeys(("sar/unit", "sar/unit/lee_yu", "sar/unit/uncorrected", "sem/unit", "sdm/unit"), PANELS),
    **dict.fromkeys(("sar/random", "sem/random", "sem/random/binary"), PANELS),
    **dict.fromkeys(("sar/time", "sar/time/lee_yu", "sem/time"), "splm xsmle elhorst"),
    **dict.fromkeys(("sar/twoway", "sar/twoway/lee_yu", "sem/twoway"), "splm stata_panels xsmle elhorst"),
    **dict.fromkeys(("sac/unit", "sac/unit/lee_yu", "sac/twoway"), "splm stata_panels xsmle elhorst"),
    "sem/random/kkp": "splm stata_panels spreg_panels xsmle",
    "sac/random": "splm stata_panels xsmle",
    **dict.fromkeys(("s2sls/unit", "gs2sls/unit", "gm_error/random", "ols/pooled/serial"), "splm"),
    "dynamic/unit": "sdpdmod",
}
MODULES = sorted({name for makers in MAKERS.values() for name in makers.split()})
# For each program, the models for which it offers a convention, an option or a fault. It must for no others.
OFFERS = {
    "spatialreg": {
        "lr_without_lags": "sac/section/durbin",
        "variance_on_filtered": "sem/section sdem/* sac/*",
        "indirect_is_theta": "slx/* sdem/*",
        "spatialreg_hausman": "sem/section sdem/*",
        "spatialreg_ord_sign": "sar/* sdm/*",
        "hessian_with_traces": "sar/* sdm/* sem/section sdem/*",
        "observed_lambda": "sem/section sdem/*",
        "spatialreg_total_impacts": "sar/section/*",
        "impacts_by_traces": "sar/section sdm/* sac/* s2sls/* gs2sls/*",
        "robust_anselin_kelejian": "s2sls/*",
        "gmerrorsar_lambda_error": "gm_error/*",
    },
    "geoda": {"geoda_logdet": "", "studentised_on_squares": "*"},
    "sphet": {"sphet_wald_of_sum": "gs2sls/*", "spatial_instruments=X": "gm_error/*", "reweight=true": "g*"},
    "spreg": {
        "spreg_ord_traces": "sem/* sdem/*",
        "spreg_limits_rho": "gs2sls/*",
        "simple_impacts": "sar/* sdm/* s2sls/* gs2sls/section gs2sls/*",
        "filter_exogenous=true": "gm_error/*",
        "white_small_sample": "*/HC0",
    },
    "statsmodels": {"white_small_sample": "", "vcov=HC1": "*/section */pooled"},
    "stata": {
        "spatreg": "sar/* sem/*",
        "spatdiag_moran": "ols/* slx/* ols_wy/*",
        "lag_intercept=true": "gs2sls/*",
        "spatial_instruments=X": "gm_error/*",
        "white_small_sample": "*/HC0",
    },
    "lesage": {
        "lmsar_reduced_form": "sar/* sdm/*",
        "reduced_form_r2": "sar/* sdm/*",
        "walds_without_inverse": "sem/* sdem/* sac/*",
        "probed_traces": "sar/* sdm/* sac/*",
        "staircase_hessian": "",
        "sdm_hessian": "",
    },
    "elhorst": {
        "gram_not_inverted": "s*/unit* s*/time* s*/twoway*",
        "plain_effects": "s*/unit* s*/time* s*/twoway*",
        "permuted_loglik": "sar/random",
        "symmetry_assumed": "sem/random",
        "loose_theta": "*/random*",
        "units_not_counted": "s*/twoway*",
        "elhorst_corrected_for_units": "s*/twoway*",
        "elhorst_corrected": "s*/pooled s*/unit s*/time s*/twoway */random* */lee_yu",
        "effects_ignored": "ols/*",
        "staircase_hessian": "",
    },
    "eviews": {
        "durbin_watson_by_rows": "ols/pooled",
        "within_variance": "ols/unit ols/random",
        "unweighted_statistics": "ols/random",
        "weighted_statistics": "ols/random",
        "j_statistic": "s2sls/* gs2sls/*",
    },
    "plm": {"variance_divisor=n": "ols/pooled", "bsktest_bracket": "*"},
    "splm": {
        "vcov=conditional": "s[ae]?/pooled s[ae]?/random*",
        "fdhess_rounding": "s[ae]?/pooled s[ae]?/random* ols/*",
        "demean_first=true": "*/time */twoway",
        "lee_yu_variance_only": "*/time/lee_yu */twoway/lee_yu",
        "splm_two_way_lee_yu": "*/twoway/lee_yu",
        "error_form=kkp": "sem/unit sac/unit*",
        "spgm_earlier_variance": "s2sls/*",
    },
    "spreg_panels": {
        "spreg_random_lag_errors": "sar/random",
        "spreg_ml_error_re": "sem/random*",
        "spreg_panel_least_squares": "ols/unit ols/random*",
        "mean_effect_with_lag": "s*/unit* s*/pooled",
    },
    "stata_panels": {
        "lee_yu=true": "s*/unit* s*/twoway*",
        "period_dummies": "*/unit* */twoway*",
        "cluster_df": "ols/unit ols/twoway",
        "xtreg_re": "ols/random",
        "observed_hessian": "ols/random/ml",
    },
    "xsmle": {
        "period_dropped": "*/unit/lee_yu */twoway/lee_yu",
        "sac_variance_corrected": "sac/unit sac/twoway",
        "demean_first=true": "*/time */twoway",
    },
}
CORRECTED, FOR_UNITS = "Elhorst, bias-corrected", "Elhorst, bias-corrected for the units"


def either_logdet(*labels):
    return [label + ending for label in labels for ending in ("", ", Monte Carlo log-determinant")]


def either_formula(*labels):
    return [label + ending for label in labels for ending in ("", ", impacts by formula")]


# The commands that a report may name, the commonest first
COMMANDS = [
    ("spatialreg", "ols_wy/section", ["lm and spdep"]),
    ("spatialreg", "gm_error/section", ["GMerrorsar", "GMerrorsar, legacy"]),
    ("spatialreg", "gs2sls/section", ["gstsls, before 1.3-6", "gstsls, from 1.3-6"]),
    ("spatialreg", "sac/section", ["spatialreg", "spatialreg, numerical Hessian"]),
    ("sphet", "s2sls/section", either_formula("spreg")),
    (
        *("sphet", "gs2sls/section"),
        either_formula(
            "spreg, homoskedastic", "spreg, heteroskedastic", "spreg, heteroskedastic, step1.c", "gstslshet"
        ),
    ),
    ("spreg", "ols/section", ["OLS", "OLS, White, HC1"]),
    ("spreg", "ols/section/HC2", ["OLS"]),
    ("spreg", "gm_error/section/het", ["GM_Error_Het", "GM_Error_Het, step1c"]),
    ("statsmodels", "ols/section/HC0", ["OLS", "OLS, HC0", "OLS, HC0, use_t"]),
    ("stata", "ols/section/HC2", ["regress", "spregress", "regress, robust, HC2"]),
    ("stata", "s2sls/section", ["spregress, gs2sls"]),
    ("stata", "gm_error/section/het", ["spregress, gs2sls, heteroskedastic", "spivreg, heteroskedastic"]),
    ("eviews", "ols/section", ["EViews", "EViews, White's errors"]),
    *(("eviews", f"ols/{own}", ["EViews", "EViews, older versions"]) for own in ("pooled", "unit", "time")),
    ("eviews", "ols/random", ["EViews", "EViews, older versions", "EViews, variance components"]),
    ("elhorst", "sar/section", either_logdet("Elhorst")),
    ("elhorst", "sar/unit/uncorrected", either_logdet("Elhorst")),
    ("elhorst", "sar/unit/lee_yu", either_logdet(CORRECTED)),
    ("elhorst", "sar/twoway", either_logdet(CORRECTED, "Elhorst", FOR_UNITS)),
    ("elhorst", "sem/random", [CORRECTED, "Elhorst"]),
]


@pytest.fixture(scope="module")
def lab():
    return Lab(STUDIES, {})


def accounts_of(lab, module, model):
    estimator, effects, *further = model.split("/")
    settings = {**COLUMBUS} if effects == "section" else {**CIGARETTES, "effects": effects}
    if estimator == "sur":
        settings |= {"formula": None, "formulas": ["CRIME ~ INC", "HOVAL ~ X"]}
    for name in further:
        settings |= FURTHER[name]
    outcome, program = (
        lab.outcome(Recipe("main").but(estimator=estimator, **settings)),
        getattr(programs, module).PROGRAM,
    )
    return list(program.accounts(outcome)) if program.knows(outcome.family) else []


@pytest.mark.parametrize("module", MODULES, ids=lambda name: f"{name}:")
def test_a_program_accounts_for_the_models_that_it_can_fit(lab, module):
    expected = [model for model, makers in MAKERS.items() if module in makers.split()]
    assert [model for model in MAKERS if accounts_of(lab, module, model)] == expected


@pytest.mark.parametrize("module", OFFERS, ids=lambda name: f"{name}:")
def test_a_convention_or_fault_is_offered_only_where_it_can_arise(lab, module):
    wrong = []
    for model in (model for model, makers in MAKERS.items() if module in makers.split()):
        accounts = accounts_of(lab, module, model)
        keys = {variant.key for own in accounts for variant in (*own.conventions, *own.options, *own.faults)}
        for key, patterns in OFFERS[module].items():
            if (key in keys) != any(fnmatch(model, pattern) for pattern in patterns.split()):
                wrong.append((model, key))
    assert wrong == []


@pytest.mark.parametrize("module", sorted({row[0] for row in COMMANDS}), ids=lambda name: f"{name}:")
def test_the_commands_come_with_the_commonest_first(lab, module):
    expected = {model: labels for name, model, labels in COMMANDS if name == module}
    assert {model: [account.label for account in accounts_of(lab, module, model)] for model in expected} == expected


@pytest.mark.parametrize(
    ("module", "model", "method", "draws"),
    [
        ("spatialreg", "sar/section", "simulated", None),
        ("sphet", "s2sls/section", "simulated", None),
        ("spsur", "sur/section", "simulated", None),
        ("xsmle", "sar/unit", "means", 500),
        ("stata", "sar/section", "delta", None),
    ],
)
def test_each_program_simulates_impacts_in_its_own_way(lab, module, model, method, draws):
    reporting = Recipe().varied(accounts_of(lab, module, model)[0].conventions).reporting
    assert (reporting.impacts, reporting.impact_draws) == (method, draws)


def test_only_spregs_first_heteroskedastic_form_cuts_rho(lab):
    labels = {
        account.label.removesuffix(", full impacts")
        for account in accounts_of(lab, "spreg", "gs2sls/section")
        if account.faults
    }
    assert labels == {"GM_Combo_Het", "GM_Combo_Het, w_lags=2"}


def test_a_program_goes_by_its_other_names():
    assert [programs.key_of(name) for name in ("R", "spdep", "PySAL", "plm", "GeoDa")] == [
        *("spatialreg", "spatialreg", "spreg", "splm", "geoda")
    ]


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("HAC standard errors & covariance (Bartlett kernel)", "HAC"),
        ("(Std. err. adjusted for 46 clusters in state)", "clustered"),
        (". regress y x, vce(bootstrap)", "bootstrap"),
        ("             |               Robust\n           y | Coefficient  std. err.", "robust"),
        ("Robust LM (lag)     1     3.2", ""),
    ],
)
def test_other_standard_errors_are_known_by_their_announcement(line, kind):
    assert announced_errors(line) == kind


def test_other_standard_errors_move_the_tests_but_no_estimate():
    assert all(map(rests_on_errors, ("se", "p", "ci_low", "total_long_z", "sigma2_se", "wald_p", "f")))
    assert not any(map(rests_on_errors, ("coef", "total", "sigma2", "lr_p", "loglik", "moran_z")))
