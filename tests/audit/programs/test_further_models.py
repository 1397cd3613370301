"""What R printed for exploratory statistics and for the less usual models."""

import pandas as pd
import pytest

import spreplicate as sp
from spreplicate.audit import audit
from tests.audit.programs.panel_runs import altered, audit_numbers, audit_sample, rows_of, with_verdict
from tests.audit.programs.samples import FOLDER, Sample, check_both_ways
from tests.audit.support import COLUMBUS, audited, not_right, result_of, table_of, write_study
from tests.support import CRIME, SMOKING, STATES, STUDIES, quietly

pytestmark = quietly
HAC = {"vcov": "hac", "hac_coordinates": ["X", "Y"], "hac_neighbours": 10}
SECTIONS = [
    Sample("spatialreg-1.4-2_car", "car", stated={"style": "B"}),
    Sample("spatialreg-1.4-2_sma", "sma"),
    Sample("spatialreg-1.4-2_mess", "mess"),
    Sample("spatialreg-1.4-2_ols_weighted", "ols", stated={"case_weights": "X"}),
    Sample("spatialreg-1.4-2_sem_weighted", "sem", stated={"case_weights": "X"}),
    Sample("sphet-2.1-1_hac", "s2sls", stated=HAC),
]
PANELS = {
    "plm_residual_tests": {"estimator": "ols", "effects": "unit"},
    "splm_gm_error_unit": {"estimator": "gm_error", "effects": "unit"},
    "splm_gm_sarar_random": {"estimator": "gs2sls", "effects": "random", "moments": "weights"},
    "splm_gm_lag_random": {"estimator": "s2sls", "effects": "random"},
    "splm_serial_sem": {"estimator": "sem", "serial": True},
    "splm_serial_sar_random": {"estimator": "sar", "serial": True, "effects": "random"},
    "sdpdmod_scaled": {
        "estimator": "dynamic",
        "formula": "I(30 * log_c) ~ I(9 * log_p) + I(9 * log_pn) + I(9 * log_y)",
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("sample", SECTIONS, ids=str)
def test_a_cross_section_passes_and_an_altered_error_is_caught(tmp_path, sample):
    if sample.estimator == "ols":  # lm's summary is that of many programs.
        assert not not_right(sample.pasted(tmp_path))
    else:
        check_both_ways(sample, tmp_path, sample.file.partition("-")[0])


@pytest.mark.slow
@pytest.mark.parametrize("name", PANELS)
def test_a_panel_passes_and_an_altered_coefficient_is_caught(tmp_path, name):
    study = audit_sample(tmp_path, name, **PANELS[name])
    right = with_verdict(study, "match", "close")
    assert not with_verdict(study, "mismatch", "explained") and len(right) > 0.7 * len(study.claims) > 12
    rows, cell = (
        [row for row in rows_of(study) if row[0] in ("coef", "se")],
        next(row[:2] for row in rows_of(study) if "log_y" in row[1]),
    )
    software = name.partition("_")[0]
    again = audit_numbers(tmp_path, altered(rows, cell), budget=5, software=software, **PANELS[name])
    assert with_verdict(again, "mismatch", "explained") == {cell}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model"), [("sdpdmod_sar_unit", {}), ("sdpdmod_sdm_twoway", {"effects": "twoway", "durbin": True})]
)
def test_sdpdmods_floor_is_its_own_fault(tmp_path, name, model):
    """On logarithms, whose variance is small, it corrects a rho of 0.19 to 1.38."""
    study = audit_sample(tmp_path, name, estimator="dynamic", **model)
    tau = result_of(study, "coef", "tau")
    assert (tau.verdict, [own.key for own in tau.causes if own.is_finding]) == ("explained", ["sdpdmod_floor"])
    assert 0.5 < tau.recomputed < 0.6 and not with_verdict(study, "mismatch")


def with_sides(folder):
    data = pd.read_csv(COLUMBUS / "columbus.csv")
    data.assign(side=data["CRIME"].gt(35).map({True: "high", False: "low"})).to_csv(folder / "sides.csv", index=False)
    return "sides.csv"


@pytest.mark.slow
def test_spdeps_session_is_read_and_only_its_variance_of_lees_l_is_at_fault(tmp_path):
    output = f"output = '{(FOLDER / 'spdep-1.4-2_exploratory.txt').as_posix()}'"
    study = audited(tmp_path, [], estimator="ols", model=output, data=with_sides(tmp_path))
    assert not_right(study) == {
        ("lee_z", "CRIME:INC"): "explained",
        ("lee_variance", "CRIME:INC"): "explained",
        ("moran_rates", "round(d$CRIME):round(20 * d$HOVAL)"): "uncheckable",
    }
    read = {result.claim.quantity for result in study.claims}
    assert read >= {"anderson_darling", "reset_df2", "lm_durbin_error", "moran_exact", "moran_saddlepoint_z", "geary_p"}
    assert read >= {"getis_ord", "moran_bivariate", "join_count_variance", "correlogram_p", "local_moran_z"}
    rows = [row for row in rows_of(study) if row[0].startswith(("geary", "local", "join", "correlogram"))]
    cells = [
        ("geary", "CRIME"),
        ("local_moran", "CRIME:2"),
        ("join_count", "side:low:high"),
        ("correlogram", "CRIME:2"),
    ]
    again = audited(tmp_path, altered(rows, *cells), estimator="describe", data="sides.csv", top="search_budget = 1")
    assert not_right(again) == dict.fromkeys(cells, "mismatch")


def test_geodas_scale_of_local_moran_is_a_convention(tmp_path, columbus):
    local = sp.local_moran(columbus[0]["CRIME"], columbus[1])
    rows = {("local_moran", f"CRIME:{row.id}"): f"{row.statistic * 48 / 49:.6f}" for row in local[:6].itertuples()}
    study = audited(tmp_path, rows, estimator="describe")
    assert not not_right(study) and "GeoDa" in study.claims[0].causes[0].title


def panel_study(folder, rows, model, **study):
    files = {"data": STUDIES / "avidati2009/cigarette.csv", "weights": STUDIES / "avidati2009/us46_queen.gal"}
    study = {"formula": SMOKING, "top": "search_budget = 5", **study}
    return audit(write_study(folder, rows, model=f"time = 'year'\n{model}", id="state", **files, **study)).studies[0]


@pytest.mark.slow
def test_moran_is_of_one_period_and_lags_in_time_are_terms(tmp_path, cigarettes):
    fit = sp.ols(formula := "log_c ~ lag(log_p) + diff(log_y)", *cigarettes, **STATES)
    by_period = sp.moran_by_period("log_c", *cigarettes, **STATES)["statistic"]
    rows = table_of(fit) | {("moran", "log_c:1970"): f"{by_period[1970]:.5f}", ("moran", "log_c"): "0.3"}
    rows["moran", "log_c:1971"] = f"{by_period[1972]:.5f}"
    study = panel_study(tmp_path, rows, "", estimator="ols", formula=formula)
    assert not_right(study) == {("moran", "log_c"): "uncheckable", ("moran", "log_c:1971"): "mismatch"}


@pytest.mark.slow
def test_a_program_whose_model_we_do_not_know_is_never_accused(tmp_path, cigarettes):
    fit = sp.dynamic(SMOKING, *cigarettes, **STATES)
    rows = {cell: f"{1.01 * float(text):.5f}" for cell, text in table_of(fit).items()}
    named = panel_study(tmp_path, rows, "software = 'xsmle'", estimator="dynamic")
    assert set(not_right(named).values()) == {"uncheckable"}
    unnamed = not_right(panel_study(tmp_path, rows, "", estimator="dynamic"))
    assert (unnamed["coef", "log_p"], unnamed["se", "log_p"]) == ("mismatch", "uncheckable")


@pytest.mark.slow
def test_another_programs_sandwich_for_a_likelihood_is_not_accused(tmp_path, columbus):
    fit = sp.sar(CRIME, *columbus, vcov="HC0")
    rows = table_of(fit, columns=("coef", "se"))
    assert not not_right(audited(tmp_path, rows, model="vcov = 'HC0'"))
    other = {cell: f"{float(text) * (1.07 if cell[0] == 'se' else 1):.5f}" for cell, text in rows.items()}
    assert set(not_right(audited(tmp_path, other, model="vcov = 'HC0'")).values()) == {"uncheckable"}
