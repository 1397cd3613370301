"""Each kind of difference gets the verdict of its owner: the program, the text's silence, or the author."""

import numpy as np
import pytest

import spreplicate as sp
from benchmarks.program_tables import PROGRAMS
from benchmarks.right_tables import tally
from spreplicate.audit import audit
from tests.audit.support import audited, not_right, result_of, table_of, verdicts, write_study
from tests.support import CRIME, SMOKING, STUDIES, quietly

pytestmark = quietly


def fitted(columbus, estimator="sar", style="W", **options):
    return getattr(sp, estimator)(CRIME, columbus[0], columbus[1].with_style(style), id="POLYID", **options)


@pytest.mark.slow
@pytest.mark.parametrize("program", PROGRAMS)
def test_a_right_table_of_each_program_is_not_accused(program):
    counts = tally(program, 0)
    assert counts["Numbers"] >= 16 and counts["Accused"] == 0


def test_a_convention_is_a_match_that_names_its_program(tmp_path, columbus):
    study = audited(tmp_path, table_of(fitted(columbus, vcov="observed")))
    assert set(verdicts(study).values()) == {"match"} and not study.findings
    assert "Stata" in study.summary[0] and study.accounts[0].source == "numbers"
    assert result_of(study, "se", "rho").to_dict()["cause_kinds"] == ["convention"]
    assert result_of(study, "coef", "rho").causes == ()


@pytest.mark.slow
def test_the_same_difference_is_a_departure_where_the_text_states_otherwise(tmp_path, columbus):
    stated = "vcov = 'information'\nstated_in = { vcov = 'section 3.2' }"
    study = audited(tmp_path, table_of(fitted(columbus, vcov="observed")), model=stated)
    assert not_right(study) == {cell: "explained" for cell in verdicts(study) if cell[0] != "coef"}
    assert "section 3.2" in study.findings[0].text


@pytest.mark.slow
def test_a_table_has_one_account(tmp_path, columbus):
    expected, observed = table_of(fitted(columbus)), table_of(fitted(columbus, vcov="observed"))
    mixed = expected | {cell: text for cell, text in observed.items() if cell[1] == "INC"}
    assert not_right(audited(tmp_path, mixed)) == {("se", "INC"): "mismatch", ("z", "INC"): "mismatch"}


@pytest.mark.slow
def test_a_quantity_printed_twice_may_follow_two_programs(tmp_path, columbus):
    fit = fitted(columbus)
    rows = [(*cell, text) for cell, text in table_of(fit).items()]
    rows += [("aic", "", f"{value:.3f}") for value in (fit.aic, fit.aic - 2, fit.aic + 1)]
    assert [result.verdict for result in audited(tmp_path, rows).claims[-3:]] == ["match", "match", "mismatch"]


@pytest.mark.slow
@pytest.mark.parametrize(("top", "verdict"), [("", "explained"), ("assumed = ['style']", "match")])
def test_an_assumed_setting_is_not_held_against_the_author(tmp_path, columbus, top, verdict):
    binary = fitted(columbus, style="B")
    study = audited(tmp_path, table_of(binary), top=top)
    assert set(verdicts(study).values()) == {verdict}
    if verdict == "match":
        assert "binary" in study.accounts[0].implied[0] and "assumed style = W" in study.accounts[0].implied[0]
        assert result_of(study, "coef", "rho").recomputed == pytest.approx(binary.rho) and not study.conclusions


@pytest.mark.slow
def test_misaligned_rows_stay_a_finding_under_a_programs_conventions(tmp_path, columbus):
    shuffled = columbus[0].sample(frac=1, random_state=1)
    shuffled.to_csv(tmp_path / "d.csv", index=False)
    study = audited(
        tmp_path,
        table_of(sp.sar(CRIME, shuffled, columbus[1], vcov="observed")),
        data="d.csv",
        top="assumed = ['style']",
    )
    assert set(verdicts(study).values()) == {"explained"}
    assert [finding.key for finding in study.findings] == ["match=position"] and "stata" in study.accounts[0].software


def test_a_named_program_that_the_numbers_contradict_is_noted(tmp_path, columbus):
    study = audited(tmp_path, table_of(fitted(columbus, vcov="observed")), top="software = 'geoda'")
    assert not not_right(study) and any("names geoda, but" in note for note in study.notes)


@pytest.mark.slow
def test_what_is_not_computed_costs_no_other_claim(tmp_path, columbus):
    rows = table_of(fitted(columbus, "s2sls")) | {
        ("loglik", ""): "-180.1",
        ("vuong", ""): "1.3",
        ("coef", "AREA"): "2.5",
    }
    study = audited(tmp_path, rows, estimator="s2sls")
    assert not_right(study) == dict.fromkeys([("loglik", ""), ("vuong", ""), ("coef", "AREA")], "uncheckable")
    assert "do not compute" in result_of(study, "vuong").note


def test_a_model_that_cannot_be_fitted_costs_no_other_model(tmp_path, columbus):
    folder = write_study(
        tmp_path,
        table_of(fitted(columbus)),
        model="[models.twin]\nestimator = 'ols'\nformula = 'CRIME ~ INC + I(2 * INC)'",
    )
    with (folder / "claims.csv").open("a") as claims:
        claims.write("twin,coef,INC,-2.04\n")
    *own, twin = audit(folder).studies[0].claims
    assert {result.verdict for result in own} == {"match"} and twin.verdict == "uncheckable" and "aliased" in twin.note


def test_all_mistakes_are_reported_together_before_any_fit(tmp_path, monkeypatch):
    monkeypatch.setattr("spreplicate.audit.compute.fitting.fit_by_name", lambda *_: pytest.fail("a model was fitted"))
    rows = [("coeff", "INC", "-1.05"), ("se", "INC", "O.3")]
    write_study(
        tmp_path,
        rows,
        formula="CRIME ~ INCC + HOVEL",
        top="software = 'geodda'",
        model="rounded = { RLX = 2 }\nvcof = 'x'",
    )
    with pytest.raises(sp.StudyError, match="7 mistakes") as refusal:
        audit(tmp_path)
    for meant in ('"geoda"', '"vcov"', '"coef"', "O.3", '"INC"', '"HOVAL"', "RLX"):
        assert meant in str(refusal.value)


def test_strict_fails_a_study_with_no_checked_number(tmp_path, run):
    study = audited(tmp_path, {("vuong", ""): "1.3"})
    assert not study.passed and run("audit", tmp_path, "--strict")[0] == 1
    assert not type(study)(**{**vars(study), "claims": []}).passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "printed", "turns"),
    [
        (("lm_error", ""), "3.20", True),  # 5.21 by the data, and 3.84 is critical
        (("lm_error", ""), "7.20", False),
        (("t", "HOVAL"), "-1.70", True),
        (("t", "HOVAL"), "-3.70", False),
        (("f", ""), "2.10", True),
        (("moran_z", ""), "1.20", True),
    ],
)
def test_a_statistic_that_crosses_its_critical_value_changes_a_conclusion(tmp_path, cell, printed, turns):
    result = audited(tmp_path, {cell: printed}, estimator="ols").claims[0]
    assert (result.verdict, result.changes_conclusion) == ("mismatch", turns)


@pytest.mark.slow
def test_stars_are_claims(tmp_path):
    # By least squares, p is 1.8e-5 for INC and 0.0109 for HOVAL.
    rows = {("coef", "INC"): "-1.597***", ("coef", "HOVAL"): "-0.274***"}
    study = audited(
        tmp_path, rows, estimator="ols", top="stars = [0.10, 0.05, 0.01]\nalpha = 0.01", model="p_from = 't'"
    )
    assert verdicts(study)["stars", "INC"] == "match" and not_right(study) == {("stars", "HOVAL"): "mismatch"}
    assert result_of(study, "stars", "HOVAL").changes_conclusion
    either = audited(tmp_path, rows, estimator="ols", top="stars = [0.10, 0.05, 0.01]")
    assert not not_right(either)  # By z, it is 0.008.


@pytest.mark.slow
def test_normality_tests_as_r_prints_them(tmp_path):
    # From nortest's lillie.test(e) and from ks.test(e, "pnorm"), on the residuals of lm.
    rows = {
        ("lilliefors", ""): "0.077695",
        ("lilliefors_p", ""): "0.649",
        ("ks", ""): "0.45313",
        ("ks_p", ""): "1.042e-09",
    }
    assert not not_right(audited(tmp_path, rows, estimator="ols"))
    assert not_right(audited(tmp_path, rows | {("lilliefors_p", ""): "0.749"}, estimator="ols"))


@pytest.mark.slow
def test_r2_of_a_spatial_model_may_be_any_usual_form(tmp_path, columbus):
    # spatialreg prints this for summary(lagsarlm(...), Nagelkerke = TRUE).
    rows = table_of(fitted(columbus)) | {("r2", ""): "0.63058"}
    study = audited(tmp_path, rows)
    assert not not_right(study) and study.accounts[0].implied == ["R² is Nagelkerke's"]
    assert not_right(audited(tmp_path, rows | {("r2", ""): "0.66666"})) == {("r2", ""): "mismatch"}
    for printed, verdict in (("0.63058", "match"), ("0.66666", "uncheckable")):
        assert verdicts(audited(tmp_path, rows | {("pseudo_r2", ""): printed}))["pseudo_r2", ""] == verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    ("caption", "verdict"), [("HAC standard errors", "uncheckable"), ("Standard errors", "mismatch")]
)
def test_errors_of_a_kind_that_is_not_computed_are_not_accused(tmp_path, caption, verdict):
    rows = ["Estimate Std. Error", "(Intercept) 68.6190 5.5555", "INC -1.5973 0.4321", "HOVAL -0.2739 0.1789"]
    (tmp_path / "out.txt").write_text(
        "\n".join(["Call:", "lm(formula = CRIME ~ INC + HOVAL)", f"Coefficients: ({caption})", *rows])
    )
    study = audited(tmp_path, {}, estimator="ols", model="output = 'out.txt'")
    assert not_right(study) == {("se", term): verdict for term in ("(Intercept)", "INC", "HOVAL")}


def test_an_untitled_table_without_rho_is_not_taken_for_least_squares(tmp_path):
    (tmp_path / "table.txt").write_text("Variable Coefficient\nIntercept 45.6033\nINC -1.0487\nHOVAL -0.2663\n")
    plain = f"[models.plain]\nestimator = 'ols'\nformula = '{CRIME}'"
    study = audited(tmp_path, {("n", ""): "49"}, top="output = 'table.txt'", model=plain)
    assert not not_right(study) and len(study.unread) == 3 and "output_model" in study.notes[0]


@pytest.mark.slow
def test_two_way_effects_may_have_their_variance_corrected_for_the_units_alone(tmp_path, cigarettes):
    fit = sp.sem(SMOKING, *cigarettes, id="state", time="year", effects="twoway", demean_first=True)
    rows = {("coef", term): f"{value:.3f}" for term, value in fit.params.items()}
    rows |= {("t", term): f"{fit.tvalues[term] * (5 / 6) ** 0.5:.2f}" for term in fit.terms[:-1]}
    files = {"data": STUDIES / "avidati2009/cigarette.csv", "weights": STUDIES / "avidati2009/us46_queen.gal"}
    model = "time = 'year'\neffects = 'twoway'\nsoftware = 'elhorst'"
    study = audited(tmp_path, rows, estimator="sem", formula=SMOKING, id="state", model=model, **files)
    assert not not_right(study)
    assert "elhorst_corrected_for_units" in {cause.key for cause in result_of(study, "t", "log_p").causes}


@pytest.mark.slow
def test_impacts_from_probed_traces_are_close_even_without_their_estimates(tmp_path, columbus):
    fit, w = sp.sar(CRIME, *columbus, id="POLYID"), columbus[1].to_dense()
    probes, powers = np.random.default_rng(0).normal(size=(49, 16)), [np.linalg.matrix_power(w, i) for i in range(31)]
    traces = [np.trace(own) if i < 3 else np.sum(probes * (own @ probes)) / 16 for i, own in enumerate(powers)]
    direct, total = sum(fit.rho**i * trace for i, trace in enumerate(traces)) / 49, 1 / (1 - fit.rho)
    factors = {"direct": direct, "indirect": total - direct, "total": total}
    rows = {(kind, x): f"{fit.params[x] * own:.6f}" for kind, own in factors.items() for x in ("INC", "HOVAL")}
    rows |= {(f"{kind}_se", x): f"{fit.impacts().loc[x, f'{kind}_se']:.4f}" for kind, x in list(rows)}
    study = audited(tmp_path, rows, model="software = 'spatialreg'")
    assert result_of(study, "direct", "INC").verdict == "close" and study.counts["mismatch"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(("size", "verdict"), [(0.01, "uncheckable"), (0.2, "mismatch")])
def test_an_unknown_programs_search_and_hessian_may_both_be_a_little_off(tmp_path, columbus, size, verdict):
    best = sp.sar(CRIME, *columbus, id="POLYID")
    fit = sp.sar(CRIME, *columbus, id="POLYID", stopped_at={"rho": round(best.rho, 2) + 0.01})
    rows = table_of(fit, ".6f", ["coef"]) | {("loglik", ""): f"{fit.llf:.4f}", ("sigma2", ""): f"{fit.sigma2:.4f}"}
    rows |= {("se", term): f"{fit.bse[term] * (1 + size * (i + 1)):.5f}" for i, term in enumerate(fit.terms)}
    assert set(not_right(audited(tmp_path, rows)).values()) == {verdict}


def test_data_with_all_their_digits_get_no_second_search_for_rounding(tmp_path, columbus):
    rows = table_of(sp.ols(CRIME, columbus[0])) | {("se", "INC"): "0.71234"}
    steps = []
    audit(
        write_study(tmp_path, rows, estimator="ols", top="assumed = ['rounded']"),
        progress=lambda step, _: steps.append(step),
    )
    assert steps and not any("rounded" in step for step in steps)


@pytest.mark.parametrize("model", ["", "use_data = false"])
@pytest.mark.parametrize(("unsigned", "accused"), [(("INC", "HOVAL"), 0), (("INC",), 1)])
def test_a_table_may_print_its_ratios_without_their_signs(tmp_path, columbus, model, unsigned, accused):
    rows = table_of(fitted(columbus))
    rows |= {("z", term): rows["z", term].lstrip("-") for term in unsigned}
    counts = audited(tmp_path, rows, model=model).counts
    assert counts["mismatch"] + counts["explained"] == accused
