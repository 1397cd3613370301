"""A table may be of other weights, rows or columns than the files that came with its document."""

import tomllib

import numpy as np
import pytest

import spreplicate as sp
from spreplicate.audit import audit
from tests.audit.support import audited, not_right, table_of, verdicts
from tests.audit.theses import DATA, FORMULA, WEIGHTS, rows_of, write_thesis
from tests.support import CRIME, SMOKING, STUDIES

NAMED = ["RLS", "MSKN", "PA"]
LM_TESTS = {"LM lag": "lm_lag", "LM error": "lm_error", "Robust LM lag": "robust_lm_lag"}


@pytest.fixture
def started(tmp_path, run):
    def start(content, *inputs):
        document = write_thesis(tmp_path / "thesis.html", content)
        inputs = inputs or ("--data", DATA, "--weights", WEIGHTS)
        status, _, err = run("init", tmp_path / "study", "--document", document, *inputs)
        assert status == 0, err
        study = tmp_path / "study/study.toml"
        # The searches have tests of their own, and are slow where they find nothing.
        study.write_text("search_budget = 0\n" + study.read_text(encoding="utf-8"), encoding="utf-8")
        return tomllib.loads(study.read_text(encoding="utf-8")), audit(study).studies[0]

    return start


def by_model(study):
    names = dict.fromkeys(result.claim.model for result in study.claims)
    return [{result.verdict for result in study.claims if result.claim.model == name} for name in names]


@pytest.mark.slow
def test_data_without_weights_audit_least_squares(started):
    data = sp.read_table(DATA)
    content = {
        "Tabel 1 Model OLS": rows_of(sp.ols(FORMULA, data), ["X1", "X2", "X3"]),
        "Tabel 2 Model SAR": rows_of(sp.sar(FORMULA, data, sp.read_weights(WEIGHTS), id="code"), NAMED),
    }
    assert by_model(started(content, "--data", DATA)[1]) == [{"match"}, {"uncheckable"}]


@pytest.mark.slow
def test_of_two_tables_of_one_model_that_with_other_weights_is_not_accused(started):
    data, w = sp.read_table(DATA), sp.read_weights(WEIGHTS)
    fits = [sp.sar(FORMULA, data, own, id="code") for own in (w, sp.higher_order(w, 3, cumulative=True))]
    _, study = started({f"Tabel {i} Model SAR": rows_of(fit, NAMED) for i, fit in enumerate(fits, 1)})
    assert by_model(study) == [{"match"}, {"uncheckable"}]
    assert "that it used these weights" in study.claims[-1].note


@pytest.mark.slow
def test_a_lone_table_with_plain_names_that_does_not_follow_is_a_mismatch(started):
    data = sp.read_table(DATA)
    data[NAMED] += 0.06 * data[NAMED].std().to_numpy() * np.random.default_rng(0).standard_normal((len(data), 3))
    fit = sp.sar(FORMULA, data, sp.read_weights(WEIGHTS), id="code")
    settings, study = started({"Tabel 1 Model SAR": rows_of(fit, NAMED)})
    assert not {"terms", "data", "weights"} & set(settings["models"]["sar"]["assumed"])
    assert sum(result.verdict == "mismatch" for result in study.claims if result.claim.quantity == "coef") >= 3


def test_a_table_in_doubt_must_still_agree_with_itself(tmp_path, columbus):
    rows = table_of(sp.ols(CRIME, columbus[0].assign(INC=columbus[0]["INC"] ** 1.1))) | {("z", "INC"): "-9.87654"}
    study = audited(tmp_path, rows, estimator="ols", top="search_budget = 0", model="assumed = ['terms']")
    assert [cell for cell, verdict in verdicts(study).items() if verdict != "uncheckable"] == [("z", "INC")]


@pytest.mark.slow
def test_a_table_of_some_of_the_rows_is_not_accused(started):
    rows = [*rows_of(sp.ols(FORMULA, sp.read_table(DATA)[:29]), NAMED), ["N", "29", "", ""]]
    settings, study = started({"Tabel 1 Model OLS": rows}, "--data", DATA, "--formula", FORMULA)
    assert "data" in settings["models"]["ols"]["assumed"] and by_model(study) == [{"uncheckable"}]


@pytest.mark.slow
def test_units_that_the_data_lack_are_dropped_and_named(tmp_path, started):
    data = sp.read_table(DATA)[:-2]
    data.to_csv(tmp_path / "fewer.csv", index=False)
    with pytest.warns(sp.SpreplicateWarning):
        fit = sp.sar(FORMULA, data, sp.read_weights(WEIGHTS), id="code", missing="drop")
    files = ("--data", tmp_path / "fewer.csv", "--weights", WEIGHTS)
    settings, study = started({"Tabel 1 Model SAR": rows_of(fit, NAMED)}, *files)
    assert (settings["data"]["id"], settings["weights"]["regions"]) == ("code", "with_rows")
    assert by_model(study) == [{"match"}] and any(
        str(sp.read_table(DATA)["code"].iloc[-1]) in own for own in study.notes
    )


@pytest.mark.slow
def test_a_panels_tests_are_not_held_to_the_effects_of_the_table_before(started, cigarettes):
    options = {"id": "state", "time": "year"}
    pooled, within = (sp.ols(SMOKING, *cigarettes, effects=own, **options) for own in ("pooled", "unit"))
    tests = sp.lm_tests(within)
    rows = [[name, f"{tests[key].statistic:.4f}", f"{tests[key].pvalue:.4f}"] for name, key in LM_TESTS.items()]
    content = {
        "Tabel 1 Model OLS": rows_of(pooled, ["Harga", "Harga tetangga", "Pendapatan"]),
        "Tabel 2 Uji LM": [["Uji", "Nilai", "p-value"], *rows],
    }
    files = ("--data", STUDIES / "avidati2009/cigarette.csv", "--weights", STUDIES / "avidati2009/us46_queen.gal")
    settings, study = started(content, *files, "--time", "year", "--id", "state")
    assert [model["effects"] for model in settings["models"].values()] == ["pooled", "unit"]
    assert by_model(study) == [{"match"}, {"match"}]


@pytest.mark.parametrize(("assumed", "verdict"), [("[]", "mismatch"), ("['terms']", "uncheckable")])
def test_what_is_assumed_decides_whether_other_estimates_are_mismatches(tmp_path, columbus, assumed, verdict):
    rows = table_of(sp.ols(CRIME, columbus[0].assign(INC=columbus[0]["INC"] ** 1.1)))
    study = audited(tmp_path, rows, estimator="ols", top="search_budget = 0", model=f"assumed = {assumed}")
    assert set(verdicts(study).values()) == {verdict}


def test_a_wrong_number_among_right_ones_is_a_mismatch_whatever_is_assumed(tmp_path, columbus):
    rows = table_of(sp.ols(CRIME, columbus[0])) | {("se", "INC"): "0.71234"}
    study = audited(tmp_path, rows, estimator="ols", model="assumed = ['terms', 'data', 'weights']")
    assert not_right(study) == {("se", "INC"): "mismatch"}


def r_summary(call, fit):
    rows = (
        f"{term.replace('Intercept', '(Intercept)')} {fit.params[term]:.6f} {fit.bse[term]:.6f}" for term in fit.terms
    )
    return "\n".join(["Call:", call, "", "Coefficients:", "  Estimate Std. Error", *rows, "", ""])


def of_log(folder, run, text, data):
    data.to_csv(folder / "data.csv", index=False)
    (folder / "log.txt").write_text(text, encoding="utf-8")
    assert run("init", folder / "study", "--document", folder / "log.txt", "--data", folder / "data.csv")[0] == 0
    return list(tomllib.loads((folder / "study/study.toml").read_text(encoding="utf-8"))["models"].values())


@pytest.mark.slow
@pytest.mark.parametrize("second", ["whole", "north"])
def test_calls_that_name_two_data_sets_put_the_data_in_doubt(tmp_path, run, columbus, second):
    calls = {"CRIME ~ INC": "whole", "CRIME ~ HOVAL": second}
    fewer = columbus[0][1:]
    text = "".join(r_summary(f"lm(formula = {f}, data = {name})", sp.ols(f, fewer)) for f, name in calls.items())
    doubted = ["data" in model["assumed"] for model in of_log(tmp_path, run, text, columbus[0])]
    assert doubted == [second == "north"] * 2


@pytest.mark.slow
@pytest.mark.parametrize("written", ["CRIME ~ .", "CRIME ~ INC + cons"])
def test_the_labels_stand_for_a_dot_and_one_may_be_called_cons(tmp_path, run, columbus, written):
    data = columbus[0].rename(columns={"HOVAL": "cons"})
    text = r_summary(f"lm(formula = {written}, data = few)", sp.ols("CRIME ~ INC + cons", data))
    assert of_log(tmp_path, run, text, data)[0]["formula"] == "CRIME ~ INC + cons"
    assert by_model(audit(tmp_path / "study").studies[0]) == [{"match"}]


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "is_sought"), [("35", True), ("15", False)])
def test_columns_are_not_sought_for_a_table_of_far_fewer_rows(started, rows, is_sought):
    data = sp.read_table(DATA)
    data.loc[7, "MSKN"] += 1  # So that the estimates come near, and prove nothing
    table = [*rows_of(sp.ols(FORMULA, data), ["Suhu", "Hujan", "Angin"]), ["N", rows, "", ""]]
    assert ("formula" in started({"Tabel 1 Model OLS": table}, "--data", DATA)[0]["models"]["ols"]) == is_sought


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "pvalues"),
    [("ols", ["0,1092", "0,5704", "3,948e-07"]), ("sar", ["0,0003286", "0,4866", "0,6881"])],
)
def test_a_test_that_is_named_by_its_purpose_is_found_or_accuses_nobody(tmp_path, estimator, pvalues):
    """R's: ad.test or shapiro.test, bptest or bptest.Sarlm, and moran.test of the residuals."""
    fit = getattr(sp, estimator)(FORMULA, sp.read_table(DATA), sp.read_weights(WEIGHTS), id="code")
    about = {"estimator": estimator, "formula": FORMULA, "data": DATA, "weights": WEIGHTS, "id": "code"}
    cells = [(name, "") for name in ("normality_p", "homoskedasticity_p", "independence_p")]
    study = audited(tmp_path, table_of(fit) | dict(zip(cells, pvalues, strict=True)), **about)
    assert not not_right(study) and not study.findings
    assert ("Anderson" if estimator == "ols" else "Shapiro") in " ".join(study.accounts[0].implied)
    assert not_right(audited(tmp_path, table_of(fit) | {cells[0]: "0,7531"}, **about)) == {cells[0]: "uncheckable"}


@pytest.mark.slow
def test_a_formula_that_the_data_cannot_serve_stops_no_other(tmp_path, run, columbus):
    formulas = ("CRIME ~ INC", "CRIME ~ log(HOVAL)")
    text = "".join(r_summary(f"lm(formula = {own}, data = d)", sp.ols(own, columbus[0])) for own in formulas)
    of_log(tmp_path, run, text, columbus[0].assign(HOVAL=columbus[0]["HOVAL"] - columbus[0]["HOVAL"].min()))
    study = audit(tmp_path / "study").studies[0]
    assert by_model(study) == [{"match"}, {"uncheckable"}] and '"log(HOVAL)" is infinite' in study.claims[-1].note


@pytest.mark.parametrize(("digits", "verdict"), [(".2f", "uncheckable"), (".6f", "mismatch")])
def test_columns_that_were_chosen_by_their_slopes_accuse_only_with_many_digits(tmp_path, columbus, digits, verdict):
    rows = table_of(sp.ols(CRIME, columbus[0]), digits, columns=["coef"]) | {("coef", "Intercept"): "-57.83"}
    study = audited(tmp_path, rows, estimator="ols", top="search_budget = 0", model="assumed = ['terms']")
    assert not_right(study) == {("coef", "Intercept"): verdict}


@pytest.mark.slow
@pytest.mark.parametrize(("order", "verdict"), [(1, "match"), (3, "uncheckable")])
def test_morans_i_of_columns_needs_no_model_and_shows_no_weights(started, order, verdict):
    data, w = sp.read_table(DATA), sp.higher_order(sp.read_weights(WEIGHTS), order, cumulative=True)
    tests = {name: sp.moran(data[name], w, ids=data["code"]) for name in ("AHH", "RLS")}
    rows = [[name.lower(), f"{own.statistic:.5f}", f"{own.details['z']:.4f}"] for name, own in tests.items()]
    _, study = started({"Tabel 1 Autokorelasi spasial": [["Variabel", "Moran's I", "Z"], *rows]})
    assert len(study.claims) == 4 and by_model(study) == [{verdict}]


@pytest.mark.slow
def test_a_test_that_may_be_of_another_fit_accuses_nobody(tmp_path, run, columbus):
    test = "Lagrange multiplier diagnostics for spatial dependence\n\ndata:\nmodel: lm(formula = f, data = d)\n"
    text = r_summary("lm(formula = CRIME ~ INC, data = d)", sp.ols("CRIME ~ INC", columbus[0]))
    (tmp_path / "log.txt").write_text(f"{text}{test}weights: lw\n\nLMerr = 1.3197, df = 1, p-value = 0.2507\n")
    files = ("--data", STUDIES / "harviani2008/columbus.csv", "--weights", STUDIES / "harviani2008/queen.gal")
    assert run("init", tmp_path / "study", "--document", tmp_path / "log.txt", *files)[0] == 0
    expected = {("lm_error", ""): "uncheckable", ("lm_error_p", ""): "uncheckable"}
    assert not_right(audit(tmp_path / "study").studies[0]) == expected
