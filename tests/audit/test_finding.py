"""Each model is found from the document's own numbers, whatever its labels say, and all that it gives is checked."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from spreplicate.audit import audit
from spreplicate.audit.source import read_document
from spreplicate.audit.source.document import Table
from tests.audit.joins import java, map_of
from tests.audit.theses import DATA, FORMULA, WEIGHTS
from tests.support import SMOKING, STUDIES, quietly

pytestmark = quietly
MADE = Path(__file__).parent / "source/made"
# No word of these is in any of our vocabularies.
HEADING, LABELS = ["Muuttuja", "Kerroin", "Keskivirhe", "Suhde"], ["Vakio", "Koulu", "Köyhyys", "Terveys", "Naapurit"]


@dataclass
class Audited:
    models: dict
    study: object
    folder: Path

    def verdicts(self, *texts):
        return [{result.verdict for result in self.study.claims if result.claim.printed == text} for text in texts]

    def not_right(self):
        return {result.claim.printed: result.verdict for result in self.study.claims if result.verdict not in RIGHT}

    def fits(self):
        return {
            (model["estimator"], terms_of(model["formula"])) for model in self.models.values() if "formula" in model
        }


RIGHT = ("match", "close")


def terms_of(formula):
    response, right = formula.split(" ~ ")
    return response, frozenset(re.split(r" \+ (?!1\))", right))


def table(rows, caption=""):
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<p>{caption}</p><table>{body}</table><p>Tämä on tavallinen lause, joka seuraa edellä olevaa taulukkoa.</p>"


def estimates(fit, heading=HEADING, labels=LABELS):
    columns = zip(labels, fit.params, fit.bse, fit.tvalues, strict=False)
    return [heading, *([label, *(f"{value:.5g}" for value in values)] for label, *values in columns)]


def count_of(rows):
    return sum(len(row) - 1 for row in rows[1:])


@pytest.fixture
def data():
    return sp.read_table(DATA)


@pytest.fixture
def queen():
    return sp.read_weights(WEIGHTS)


@pytest.fixture
def audited(tmp_path, run):
    def start(document, *flags, data=DATA, weights=WEIGHTS):
        if isinstance(document, str):
            (tmp_path / "thesis.html").write_text(f"<html><body>{document}</body></html>", encoding="utf-8")
            document = tmp_path / "thesis.html"
        if isinstance(data, pd.DataFrame):
            data.to_csv(tmp_path / "data.csv", index=False)
            data = tmp_path / "data.csv"
        files = ["--data", data, *(["--weights", weights] if weights else [])]
        status, _, err = run("init", tmp_path / "study", "--document", document, *files, *flags)
        assert status == 0, err
        models = tomllib.loads((tmp_path / "study/study.toml").read_text(encoding="utf-8")).get("models", {})
        return Audited(models, audit(tmp_path / "study", n_jobs=1).studies[0], tmp_path / "study")

    return start


@pytest.mark.slow
@pytest.mark.parametrize("name", ["office.docx", "office.pdf", "latex.pdf", "paper.pdf", "browser.pdf", "browser.html"])
def test_a_chapter_that_a_real_program_set_is_confirmed_whole(audited, name):
    found = audited(MADE / name)
    assert found.fits() == {(estimator, terms_of(FORMULA)) for estimator in ("ols", "sar", "sem")}
    assert not found.not_right() and len(found.study.claims) > 110
    # Only the table of data is left, and the report says why.
    assert {item.reason for item in found.study.unread if "Tabel" in item.where} == {
        "They print the data themselves, which are not compared with the file."
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ["office.pdf", "office.docx"])
def test_every_number_in_a_table_is_checked_or_listed_with_its_reason(audited, data, name):
    """With a column of other values, most tables follow from nothing."""
    study = audited(MADE / name, data=data.assign(MSKN=data["MSKN"][::-1].to_numpy())).study
    tables = [block for block in read_document(MADE / name).blocks if isinstance(block, Table)]
    printed = [number.text for block in tables for cell in block.cells for number in cell.numbers]
    decimals = pd.Series([text for text in printed if not text.isdecimal()]).value_counts()
    accounted = pd.Series(
        [*(result.claim.printed for result in study.claims), *(item.printed for item in study.unread)]
    )
    assert len(decimals) > 150 and (accounted.value_counts().reindex(decimals.index) >= decimals).all()
    assert all(item.reason for item in study.unread) and not study.counts["mismatch"] and not study.passed


@pytest.mark.parametrize(
    "formula",
    [
        FORMULA,
        "log(AHH) ~ RLS + MSKN + PA",
        "log(AHH) ~ log(RLS) + log(MSKN) + log(PA)",
        "scale(AHH) ~ scale(RLS) + scale(MSKN) + scale(PA)",
        "AHH ~ RLS + I(MSKN / 100) + I(PA / 1000)",
    ],
)
def test_a_table_in_an_unknown_language_is_found_in_any_units(audited, data, formula):
    rows = estimates(sp.ols(formula, data))
    if "scale" in formula:
        del rows[1]  # The constant is zero but for rounding.
    found = audited(table(rows), weights=None)
    assert found.fits() == {("ols", terms_of(formula))}
    assert len(found.study.claims) == count_of(rows) and not found.not_right() and found.study.passed


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["sar", "sem"])
def test_a_report_that_prints_no_least_squares_is_found(audited, data, queen, estimator):
    rows = estimates(getattr(sp, estimator)(FORMULA, data, queen, id="code"))
    found = audited(table(rows))
    assert found.fits() == {(estimator, terms_of(FORMULA))}
    assert len(found.study.claims) == count_of(rows) and not found.not_right()


@pytest.mark.slow
def test_a_wrong_cell_is_found_by_its_place_alone(audited, data):
    rows = estimates(sp.ols(FORMULA, data))
    rows[2][2] = "0.71234"
    assert audited(table(rows)).not_right() == {"0.71234": "mismatch"}


@pytest.mark.slow
def test_a_column_that_fails_whole_accuses_nobody(audited, data):
    fit = sp.ols(FORMULA, data)
    rows = [["Variable", "Estimate", "Std. Error"]]
    rows += [[term, f"{fit.params[term]:.6f}", f"{1.37 * fit.bse[term]:.6f}"] for term in fit.terms]
    assert audited(table(rows, "Table 1. OLS")).not_right() == {row[2]: "uncheckable" for row in rows[1:]}


@pytest.mark.slow
def test_exchanged_headings_are_caught_though_every_number_matches(audited, data):
    rows = estimates(sp.ols(FORMULA, data), ["Koefisien", "Estimate", "t value", "Std. Error"])
    found = audited(table(rows))
    assert found.not_right() == {text: "explained" for row in rows[1:] for text in row[2:]}
    assert ["exchanged" in finding.title for finding in found.study.findings] == [True]


@pytest.mark.slow
def test_equations_sentences_and_descriptive_statistics_are_checked(audited, data):
    fit = sp.ols(FORMULA, data)
    constant, schooling, poverty, _ = fit.params
    equation = f"Y = {constant:.3f} + {schooling:.3f} X1 − {-poverty:.3f} X2 + 0.917 X3"
    sentence = (
        f"Nilai AIC dari model ini adalah {fit.aic:.3f}, dan rata-rata peubah AHH adalah {data['AHH'].mean():.3f}."
    )
    found = audited(f"{table(estimates(fit))}<p>{equation}</p><p>{sentence}</p>")
    right = (f"{constant:.3f}", f"{poverty:.3f}", f"{fit.aic:.3f}", f"{data['AHH'].mean():.3f}")
    assert poverty < 0 and found.verdicts(*right) == [{"match"}] * 4 and found.not_right() == {"0.917": "mismatch"}


def test_a_false_coefficient_beside_a_long_label_fails_strict(audited, data, run):
    long = "persentase penduduk yang hidup di bawah garis kemiskinan pada tahun itu"
    rows = estimates(
        sp.ols(FORMULA, data), ["Variabel", "Koefisien", "Std. Error", "t"], ["Konstanta", "RLS", long, "PA"]
    )
    rows[3][1] = "-0.91234"
    found = audited(table(rows, "Tabel 1. Model OLS"))
    assert found.not_right() == {"-0.91234": "mismatch"} and run("audit", found.folder, "--strict")[0] == 1


@pytest.mark.slow
@pytest.mark.parametrize("caption", ["Tabel 1. Regresi Poisson", "Tabel 1. Hasil"])
def test_another_method_is_never_tried_as_least_squares_and_blamed(audited, caption):
    rows = [["Variabel", "Koefisien", "Std. Error"], ["Konstanta", "4.19021", "0.21377"]]
    rows += [["RLS", "0.01312", "0.01902"], ["MSKN", "-0.00105", "0.00611"], ["PA", "0.00003", "0.00004"]]
    study = audited(table(rows, caption), "--formula", FORMULA).study
    assert study.counts["uncheckable"] == len(study.claims) == 8
    assert not any("has no data" in result.note for result in study.claims)


@pytest.mark.slow
def test_another_works_data_confirm_and_accuse_nothing(audited):
    columbus = STUDIES / "harviani2008"
    study = audited(MADE / "office.pdf", data=columbus / "columbus.csv", weights=columbus / "queen.gal").study
    assert study.counts["uncheckable"] == len(study.claims) > 50


def test_rows_joined_by_position_are_reported_with_the_right_estimates(audited, data, queen):
    shuffled = data.sample(frac=1, random_state=3)
    printed, right = sp.sar(FORMULA, shuffled, queen), sp.sar(FORMULA, shuffled, queen, id="code")
    rows = estimates(printed)
    found = audited(table(estimates(sp.ols(FORMULA, data))) + table(rows), data=shuffled)
    assert [finding.key for finding in found.study.findings] == ["match=position"]
    (rho,) = (result for result in found.study.claims if result.claim.printed == rows[-1][1])
    assert rho.verdict == "explained" and rho.recomputed == pytest.approx(right.rho)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [(), ("--build", "knn", "--k", "5", "--x", "X", "--y", "Y")])
def test_weights_are_found_from_columns_of_coordinates(audited, columbus, flags):
    data = columbus[0]
    w = sp.knn_weights(data[["X", "Y"]].to_numpy(), 5)
    ols, sar = sp.ols("CRIME ~ INC + HOVAL", data, w), sp.sar("CRIME ~ INC + HOVAL", data, w)
    labels = ["Vakio", "Tulot", "Hinta", "ρ"]
    found = audited(
        table(estimates(ols, labels=labels)) + table(estimates(sar, labels=labels)), *flags, data=data, weights=None
    )
    assert len(found.study.claims) == 21 and not found.not_right()
    assert (found.models["sar"].get("k") == 5) != bool(flags)


@pytest.mark.slow
def test_rows_dropped_for_a_gap_in_an_unused_column_are_found(audited, data, queen):
    data.loc[[3, 11, 20], "PGLRN"] = np.nan
    complete = data.dropna()
    fit = sp.sar(FORMULA, complete, queen.subset(complete["code"]), id="code")
    rows = estimates(fit)
    found = audited(table(estimates(sp.ols(FORMULA, complete))) + table(rows), data=data)
    assert set(found.models["sar"]["leave_out"]) == {str(code) for code in data.loc[[3, 11, 20], "code"]}
    assert found.verdicts(rows[-1][1]) == [{"match"}] and not found.not_right() and not found.study.findings


@pytest.mark.slow
def test_morans_i_alone_shows_which_rows_were_used(audited, data, queen):
    data.loc[[3, 11, 20], "PGLRN"] = np.nan
    complete = data.dropna()
    w = queen.subset(complete["code"])
    tests = {name: sp.moran(complete[name], w, ids=complete["code"]) for name in ("AHH", "RLS", "MSKN")}
    rows = [["Muuttuja", "Moran's I"], *([name, f"{test.statistic:.6f}"] for name, test in tests.items())]
    found = audited(table(rows), data=data)
    assert len(found.study.claims) == 3 and not found.not_right()


@pytest.mark.slow
def test_flags_settle_a_spelling_and_a_row_to_leave_out(audited, data, queen):
    kept = data[data["code"] != 3301]
    rows = estimates(sp.sar(FORMULA, kept, queen.subset(kept["code"]), id="code"))
    flags = ["--id", "code", "--spelling", "9999=3302", "--leave-out", "3301"]
    found = audited(table(rows), *flags, data=data.replace({"code": {3302: 9999}}))
    assert len(found.study.claims) == count_of(rows) and not found.not_right() and not found.study.findings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sentence", "verdict"), [("We study 34 districts.", "match"), ("We study 35 districts.", "explained")]
)
def test_a_lost_unit_is_a_finding_unless_the_text_gives_the_smaller_number(audited, tmp_path, sentence, verdict):
    pytest.importorskip("geopandas")
    data = java()
    path = map_of(tmp_path, data["name"])
    rows = estimates(sp.ols(FORMULA, data[data["name"] != "Purbalingga"]))
    misspelt = data.replace({"Purbalingga": "Purbalinga"})
    found = audited(f"<p>{sentence}</p>" + table(rows), data=misspelt, weights=path)
    assert found.verdicts(rows[2][1]) == [{verdict}]


@pytest.mark.slow
def test_a_panels_time_column_and_effects_are_found(audited, cigarettes):
    fit = sp.sem(SMOKING, *cigarettes, id="state", time="year", effects="twoway")
    rows, folder = estimates(fit, labels=["X1", "X2", "X3", "λ"]), STUDIES / "avidati2009"
    found = audited(table(rows), data=folder / "cigarette.csv", weights=folder / "us46_queen.gal")
    assert found.fits() == {("sem", terms_of(SMOKING))} and found.models["sem"]["effects"] == "twoway"
    assert len(found.study.claims) == count_of(rows) and not found.not_right()


@pytest.mark.slow
def test_a_period_that_has_a_units_number_keeps_its_own_effect(audited, cigarettes):
    data = cigarettes[0].assign(state=lambda own: pd.factorize(own["state"])[0] + 1)
    data["year"] -= data["year"].min() - 1
    fit = sp.ols(SMOKING, data, id="state", time="year", effects="twoway")
    effects = fit.fixed_effects()["effect"]
    rows = [[f"{kind} {number}", f"{effects[kind, number]:.7f}"] for kind in ("unit", "time") for number in (1, 2, 3)]
    text = table(estimates(fit, labels=["X1", "X2", "X3"])) + table([["Nimi", "Vaikutus"], *rows])
    found = audited(text, "--id", "state", "--time", "year", data=data, weights=None)
    terms = [result.claim.term for result in found.study.claims if result.claim.quantity == "effect"]
    assert terms == ["1", "2", "3", "period 1", "period 2", "period 3"] and not found.not_right()


@pytest.mark.slow
def test_terms_across_the_top_are_no_models_whatever_their_names_resemble(audited, data):
    fit = sp.ols(FORMULA, data)
    rows = [
        ["Output", "Constant", "Lulusan SMA (X1)", "SAR (X2)", "Sanitasi (X3)"],
        ["Coefficient", *(f"{value:.5f}" for value in fit.params)],
        ["P-value", *(f"{value:.5f}" for value in fit.pvalues)],
    ]
    found = audited(table(rows))
    assert len(found.study.claims) == count_of(rows) and not found.not_right()


@pytest.mark.slow
def test_a_nested_models_measure_is_not_held_against_the_full_model(audited, data):
    """A useless regressor leaves R² as it was, so the smaller model's row looks like the full model's."""
    full = sp.ols(FORMULA, data)
    adjusted = 1 - (1 - full.rsquared) * 34 / 31
    measures = [["Model", "R-squared", "Adjusted R-squared"]]
    measures += [["Model 1", f"{full.rsquared:.4f}", f"{adjusted + 0.0123:.4f}"]]
    measures += [["Model 2", f"{full.rsquared:.4f}", f"{adjusted:.4f}"]]
    found = audited(table(estimates(full)) + table(measures))
    assert found.not_right() == {measures[1][2]: "uncheckable"}


@pytest.mark.slow
def test_the_aic_of_a_stepwise_search_is_confirmed(audited, data):
    fit = sp.ols(FORMULA, data)
    stepwise = f"{35 * np.log((fit.resid**2).sum() / 35) + 2 * 4:.4f}"
    found = audited(table([*estimates(fit), ["AIC", stepwise, "", ""]]))
    assert found.verdicts(stepwise) == [{"match"}] and not found.not_right()


def test_a_map_that_meets_no_row_costs_least_squares_nothing(audited, data):
    rows = estimates(sp.ols(FORMULA, data))
    found = audited(table(rows), weights=STUDIES / "harviani2008/queen.gal")
    assert len(found.study.claims) == count_of(rows) and not found.not_right()
    assert any("same names or codes" in note for note in found.study.notes)


def test_a_search_that_runs_out_of_time_says_what_it_left(audited, data, monkeypatch):
    monkeypatch.setattr("spreplicate.audit.propose.publication.SEARCH_SECONDS", 0.0)
    study = audited(table(estimates(sp.ols(FORMULA, data)))).study
    assert not study.claims and len(study.unread) == 12
    assert any("time limit" in note and "subsets of the columns" in note for note in study.notes)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_invented_tables_are_given_no_model(audited, seed):
    random = np.random.default_rng(seed)
    numbers = random.standard_normal((6, 5, 3)) * 10.0 ** random.integers(-2, 2, (6, 5, 1))
    tables = (
        [HEADING, *([label, *(f"{x:.4f}" for x in row)] for label, row in zip(LABELS, own, strict=True))]
        for own in numbers
    )
    found = audited("".join(map(table, tables)))
    assert not found.fits() and {result.verdict for result in found.study.claims} <= {"uncheckable"}


@pytest.mark.slow
def test_numbers_that_labels_give_to_a_model_accuse_it_only_among_its_own(audited, data):
    """R's step() prints the criteria of other formulas below a fit."""
    fit = sp.ols(FORMULA, data)
    rows = estimates(fit, ["", "Estimate", "Std. Error", "t value"], list(fit.terms))
    others = "<pre>Step:  AIC=22.517\nAHH ~ RLS\n\nStep:  AIC=24.731\nAHH ~ PA</pre>"
    assert set(audited(table(rows) + others).not_right().values()) <= {"uncheckable"}


@pytest.mark.slow
def test_a_row_of_statistics_in_another_unit_accuses_nobody(audited, data):
    described = data[["AHH", "RLS", "MSKN", "PGLRN", "PA"]].describe().T[["mean", "std", "min", "max"]]
    described.loc["PGLRN", ["std", "min", "max"]] /= 100_000
    rows = [["", "a", "b", "c", "d"], *([name, *(f"{x:.4f}" for x in row)] for name, row in described.iterrows())]
    found = audited(table(rows))
    assert found.verdicts(*rows[1][1:], rows[4][1]) == [{"match"}] * 5
    assert set(found.not_right().values()) <= {"uncheckable"}


@pytest.mark.slow
def test_a_sign_on_a_line_of_its_own_and_a_raised_exponent_are_read(audited, data):
    fit = sp.ols(FORMULA, data)
    rows = estimates(fit, ["Variable", "Estimate", "Std. Error", "t value"], list(fit.terms))
    mantissa, power = f"{fit.params['PA']:.4e}".split("e")
    rows[3][1], rows[4][1] = rows[3][1].replace("-", "-<br>"), f"{mantissa}<sup>e{power}</sup>"
    found = audited(table(rows))
    assert "<br>" in rows[3][1] and len(found.study.claims) == 12 and not found.not_right()


@pytest.mark.slow
def test_logarithms_with_one_added_are_found_though_the_labels_do_not_say_so(audited, data):
    formula = "log(AHH + 1) ~ log(RLS + 1) + log(MSKN + 1) + log(PA + 1)"
    found = audited(table(estimates(sp.ols(formula, data), labels=["const", "RLS", "MSKN", "PA"])))
    assert found.fits() == {("ols", terms_of(formula))} and not found.not_right()
