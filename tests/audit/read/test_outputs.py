"""Dealing printed models to a study's, and the command that lists a file's claims."""

import csv
import io
from pathlib import Path

import pytest

import spreplicate as sp
from spreplicate.audit.inputs.outputs import claims_from_outputs
from spreplicate.audit.read import read_printed_file
from tests.support import CRIME

SAMPLES = Path(__file__).with_name("samples")


def model(estimator, formula=CRIME, **others):
    return {"estimator": estimator, "formula": formula, **others}


def incomes(pasted):
    return {claim.model: claim.printed for claim in pasted.claims if claim.cell == ("coef", "INC")}


def test_a_shared_log_is_dealt_by_estimator_and_terms():
    models = {"a": model("sdm"), "b": model("ols", "CRIME ~ INC"), "c": model("ols"), "d": model("sem")}
    pasted = claims_from_outputs(models, SAMPLES, ["r_session.txt"])
    assert incomes(pasted) == {"a": "-0.919906", "b": "-2.0407", "c": "-1.5973", "d": "-0.957305"}
    assert "Durbin = TRUE" in pasted.texts["a"] and "lagsarlm(formula" not in pasted.texts["d"]
    assert {claim.term for claim in pasted.claims if claim.quantity == "lr" and claim.model == "a"} == {"", "d"}


def test_what_no_model_takes_is_listed_with_a_way_to_assign_it():
    pasted = claims_from_outputs({"lag": model("sar", output="texreg.txt")}, SAMPLES, [])
    printed = [claim for own in read_printed_file(SAMPLES / "texreg.txt").models for claim in own.claims]
    assert incomes(pasted) == {"lag": "-1.049"}
    assert len(pasted.unread) + sum(claim.quantity != "stars" for claim in pasted.claims) == sum(
        claim.quantity != "stars" for claim in printed
    )
    assert "OLS, SEM, SDM" in pasted.notes[0] and "output_model" in pasted.notes[0]


@pytest.mark.parametrize("wanted", ["SEM", "sem", 3])
def test_output_model_picks_by_name_or_position(wanted):
    pasted = claims_from_outputs({"m": model("sar", output="texreg.txt", output_model=wanted)}, SAMPLES, [])
    assert incomes(pasted) == {"m": "-0.957"}


@pytest.mark.parametrize("wanted", ["GNS", 0, 5])
def test_an_output_model_that_is_not_there_is_refused(wanted):
    with pytest.raises(sp.StudyError, match="OLS, SAR, SEM, SDM"):
        claims_from_outputs({"m": model("sar", output="texreg.txt", output_model=wanted)}, SAMPLES, [])


def test_a_models_own_file_is_its_own_even_if_another_estimator_printed_it():
    pasted = claims_from_outputs({"m": model("sar", output=["geoda_sem.txt"])}, SAMPLES, [])
    assert list(incomes(pasted)) == ["m"]


@pytest.mark.parametrize(
    "models",
    [
        {"rook": model("sar", weights="rook.gal"), "queen": model("sar", weights="queen.gal")},
        {"sar": model("sar", "HOVAL ~ INC + CRIME")},
        {"m": model("sar", "CRIME ~ INC")},
        {"sar": model("s2sls")},
    ],
)
def test_a_shared_print_that_is_not_plainly_one_models_is_not_guessed(models):
    pasted = claims_from_outputs(models, SAMPLES, ["geoda_sar.txt"])
    assert (pasted.claims, len(pasted.notes)) == ([], 1) and len(pasted.unread) > 30


def test_two_different_prints_of_one_estimator_are_both_left(tmp_path):
    (tmp_path / "two.txt").write_text("SAR\nTerm Estimate SE\nINC 1.5 0.2\n\nSAR\nTerm Estimate SE\nINC 2.5 0.3\n")
    assert claims_from_outputs({"m": model("sar", "CRIME ~ INC", output="two.txt")}, tmp_path, []).claims == []


def test_tests_of_another_formula_do_not_join_the_only_least_squares_model(tmp_path):
    test = "Lagrange multiplier diagnostics\nmodel: lm(formula = CRIME ~ X)\nLMerr = 9.5, df = 1, p-value = 0.002\n"
    (tmp_path / "log.txt").write_text(
        (SAMPLES.parents[1] / "pasted/r_ols.txt").read_text(encoding="utf-8") + test, encoding="utf-8"
    )
    pasted = claims_from_outputs({"m": model("ols", output="log.txt")}, tmp_path, [])
    assert incomes(pasted) and [number.printed for number in pasted.unread] == ["9.5", "1", "0.002"]


def test_claims_names_one_model_as_told_and_several_as_printed(run):
    def names(*arguments):
        return list(dict.fromkeys(row["model"] for row in csv.DictReader(io.StringIO(run("claims", *arguments)[1]))))

    assert names(SAMPLES / "geoda_sar.txt", "--model", "lag") == ["lag"]
    assert names(SAMPLES / "texreg.txt", "--model", "lag") == ["OLS", "SAR", "SEM", "SDM"]


def test_claims_counts_and_lists_what_it_did_not_read(run):
    status, _, error = run("claims", SAMPLES / "statsmodels_ols.txt")
    assert status == 0 and "numbers not read: 4." in error and error.count("  line ") == 4


def test_measures_below_a_sentence_belong_to_the_only_fit_of_a_models_own_file(tmp_path):
    sentence = "This model was then used for all of the maps that are shown in the next chapter."
    (tmp_path / "own.txt").write_text(f"Number of observations: 49\nEstimate SE\nINC 1.5 .2\n{sentence}\nAIC: 377\n")
    own = claims_from_outputs({"m": model("sar", output="own.txt")}, tmp_path, [])
    assert [claim.quantity for claim in own.claims] == ["n", "coef", "se", "aic"]
    assert "aic" not in [
        claim.quantity for claim in claims_from_outputs({"m": model("ols", "y ~ INC")}, tmp_path, ["own.txt"]).claims
    ]


@pytest.mark.parametrize(
    "text",
    [
        """\
       Df Sum of Sq    RSS    AIC F value   Pr(>F)
- PA    1    3.2378 61.488 25.722  1.7231 0.198931
- MSKN  1   10.1847 68.435 29.469  5.4202 0.026603 *
""",
        """\
          Df Sum Sq Mean Sq F value    Pr(>F)
RLS        1 59.624  59.624 31.7310 3.498e-06 ***
MSKN       1  8.333   8.333  4.4346   0.04341 *
""",
        """\
       Df Deviance    AIC F value   Pr(>F)
<none>      58.250 127.16
RLS     1   74.577 133.80  8.6891 0.006035 **
MSKN    1   68.435 130.79  5.4202 0.026603 *
""",
    ],
    ids=["step", "anova", "drop1"],
)
def test_the_f_of_a_term_is_not_claimed_as_a_models(tmp_path, text):
    (tmp_path / "output.txt").write_text(text, encoding="utf-8")
    reading = read_printed_file(tmp_path / "output.txt")
    assert not reading.models and reading.unread
