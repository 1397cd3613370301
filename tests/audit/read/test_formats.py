"""Each program's output, read against fits made here. samples/README.md says where the samples come from."""

import re
from pathlib import Path

import pytest

import spreplicate as sp
from spreplicate.audit.compute.terms import match_term
from spreplicate.audit.read import read_printed, read_printed_file
from tests.support import CRIME

SAMPLES = Path(__file__).with_name("samples")
PASTED = SAMPLES.parents[1] / "pasted"
EVERY = sorted(file for file in [*SAMPLES.iterdir(), *PASTED.iterdir()] if file.suffix in (".txt", ".tex"))
OF_COLUMBUS = {
    "r_session.txt": "ols ols sar sem sdm",
    "stargazer.txt": "ols sar sem sdm",
    "stargazer.tex": "ols sar sem sdm",
    "texreg.txt": "ols sar sem sdm",
    "texreg.tex": "ols sar sem sdm",
    "geoda_ols.txt": "ols",
    "geoda_sar.txt": "sar",
    "geoda_sem.txt": "sem",
    "lesage_ols.txt": "ols",
    "imitation_stata.txt": "ols sdm sac sem",
    "imitation_spss.txt": "ols",
    "imitation_eviews.txt": "ols",
    "imitation_thesis.txt": "ols ols sar sem",
}


def cells(model):
    return {claim.cell: claim.printed for claim in model.claims}


def only(name):
    (model,) = read_printed_file(SAMPLES / name).models
    return model


def everything(text):
    return [{(*claim.cell, claim.printed) for claim in model.claims} for model in read_printed(text).models]


@pytest.mark.parametrize("name", OF_COLUMBUS)
def test_every_estimate_is_under_its_quantity_term_and_model(name, columbus):
    models = read_printed_file(SAMPLES / name).models
    assert [model.estimator for model in models] == OF_COLUMBUS[name].split()
    compared = 0
    for model in models:
        fit = getattr(sp, model.estimator)(model.formula or CRIME, *columbus)
        columns = {"coef": fit.params, "se": fit.bse, "t": fit.params / fit.bse, "z": fit.params / fit.bse}
        for claim in (claim for claim in model.claims if claim.quantity in columns):
            value = columns[claim.quantity][match_term(claim.term, fit.terms.tolist(), "CRIME")]
            assert claim.readings[0].agrees(value, 1e-4 * abs(value), 1e-4 * abs(value)), claim
            compared += 1
    assert compared >= 6


@pytest.mark.parametrize("file", EVERY, ids=lambda file: file.name)
def test_only_what_the_audit_does_not_compute_is_left(file):
    left = {
        "statsmodels_ols.txt": "Omnibus|Skew|Kurtosis",
        "lesage_sdm.txt": "^(INC|HOVAL) ",
        "imitation_thesis.txt": "^Berd",
    }
    unread = read_printed_file(file).unread
    assert [number for number in unread if not re.search(left.get(file.name, "$^"), number.context)] == []


def test_a_session_gives_each_test_to_the_object_that_it_names():
    models = {model.name: cells(model) for model in read_printed_file(SAMPLES / "r_session.txt").models}
    assert (models["ols"]["lm_lag", ""], models["ols"]["moran", ""]) == ("8.897999", "0.222109407")
    assert (models["ols"]["breusch_pagan", ""], models["sar"]["breusch_pagan", ""]) == ("7.2166", "11.52")
    assert (models["sem"]["shapiro_wilk", ""], models["sar"]["total", "INC"]) == ("0.95995", "-1.8185788")
    assert (models["sdm"]["lr", "sem"], models["sdm"]["lr", "sar"], models["sdm"]["lr", ""]) == (
        "4.2203",
        "2.0694",
        "4.6627",
    )
    assert not any(quantity.startswith(("lm_", "moran", "vif")) for quantity, _ in models["small"])


def test_without_its_commands_a_test_that_could_be_of_several_models_is_of_none():
    text = re.sub(r"(?m)^> .*", "", (SAMPLES / "r_session.txt").read_text(encoding="utf-8"))
    holders = [model for model in map(cells, read_printed(text).models) if model.get(("breusch_pagan", "")) == "11.52"]
    assert len(holders) == 1 and ("coef", "INC") not in holders[0]


def test_a_narrow_console_loses_nothing():
    ols = cells(read_printed_file(SAMPLES / "r_narrow.txt").models[0])
    assert [ols[cell] for cell in [("p", "HOVAL"), ("moran_z", ""), ("moran_variance", "")]] == [
        "0.0109",
        "2.8393",
        "0.008099305",
    ]


@pytest.mark.parametrize("name", ["splm_sac_time.txt", "sphet_sarar.txt"])
def test_splm_and_sphet_swap_the_greek_letters(name):
    text = (SAMPLES / name).read_text(encoding="utf-8")
    printed = dict(re.findall(r"(?m)^(rho|lambda) +(\S+)", text))
    found = cells(only(name))
    assert (found["coef", "rho"], found["coef", "lambda"]) == (printed["lambda"], printed["rho"])


def test_fixed_effects_are_not_coefficients():
    for name in ("splm_sac_time.txt", "elhorst_sar_time.txt"):
        model = only(name)
        assert model.settings["effects"] == "time"
        assert [term for quantity, term in cells(model) if quantity == "effect"] == [f"tfe {i}" for i in range(1, 7)]


def test_the_output_shows_its_settings():
    assert only("plm_random.txt").settings == only("elhorst_sem_random.txt").settings == {"effects": "random"}
    assert only("sphet_sarar.txt").settings == {"moments": "heteroskedastic", "impact_draws": 300}
    assert (only("lesage_sdm.txt").estimator, only("lesage_sdm.txt").settings) == ("sdm", {"impact_draws": 1000})
    assert ("phi", "") in cells(only("elhorst_sem_random.txt"))


def test_a_system_has_its_equations_in_its_terms():
    found = cells(only("spsur_lag.txt"))
    assert {("coef", "1:INC"), ("coef", "2:rho"), ("r2", "2"), ("r2", ""), ("correlation", "1:2")} <= found.keys()


def test_stata_after_a_fit():
    ols, durbin, *_ = map(cells, read_printed_file(SAMPLES / "imitation_stata.txt").models)
    assert (ols["lm_error", ""], ols["ci_high", "Intercept"]) == ("5.21", "78.151")
    assert (durbin["indirect", "INC"], durbin["aic", ""], durbin["lr", "lag"]) == ("-1.495926", "377.2785", "2.07")


def test_statas_rho_after_xtreg_is_no_spatial_parameter():
    text = """
           y |      Coef.   Std. Err.      t    P>|t|     [90% Conf. Interval]
-------------+----------------------------------------------------------------
           x |        1.5         .5     3.00   0.003          .68        2.32
             |
        year |
       1964  |         .2         .1     2.00   0.046          .04         .36
-------------+----------------------------------------------------------------
         rho |  .52   (fraction of variance due to u_i)
"""
    reading = read_printed(text)
    estimates = {cell: value for cell, value in cells(reading.models[0]).items() if cell[0] not in ("se", "t", "p")}
    assert estimates == {("coef", "x"): "1.5", ("coef", "1964.year"): ".2", ("effects_share", ""): ".52"}
    assert [number.printed for number in reading.unread] == [".68", "2.32", ".04", ".36"]


STATA_FACTORS = """
           y |      Coef.   Std. Err.      z    P>|z|     [95% Conf. Interval]
-------------+----------------------------------------------------------------
y            |
        prob |       -1.2        .31    -3.87   0.000        -1.81       -.59
         aic |       -1.1        .32    -3.44   0.001        -1.73       -.47
       total |        1.3        .33     3.94   0.000          .65       1.95
        gone |          0  (omitted)
             |
      region |
      North  |          0  (base)
 South East  |        .57        .12     4.75   0.000          .33        .81
             |
           x |        .07        .03     2.33   0.020          .01        .13
       _cons |       68.6        4.7    14.60   0.000         59.4       77.8
-------------+----------------------------------------------------------------
contig       |
           x |        .21        .11     1.91   0.056         -.01        .43
           y |        .28        .14     2.00   0.046          .01        .55
-------------+----------------------------------------------------------------
     var(e.y)|       94.4       19.3                          63.2      141.1
"""


@pytest.mark.parametrize("text", [STATA_FACTORS, re.sub(" +", " ", STATA_FACTORS)], ids=["aligned", "squeezed"])
def test_statas_equations_and_factors_name_its_rows(text):
    reading = read_printed(text)
    found = cells(reading.models[0])
    assert {term: value for (quantity, term), value in found.items() if quantity == "coef"} == {
        "prob": "-1.2",
        "aic": "-1.1",
        "total": "1.3",
        "region South East": ".57",
        "x": ".07",
        "Intercept": "68.6",
        "lag.x": ".21",
        "rho": ".28",
    }
    assert (found["sigma2_se", ""], found["sigma2_ci_low", ""], found["ci_high", "x"]) == ("19.3", "63.2", ".13")
    assert not reading.unread


def test_a_heading_over_both_ends_of_an_interval_shifts_no_column():
    text = "Income Estimate SE t p 95% CI\nIntercept 2.5 1.0 2.50 0.02 0.5 4.5\nx 1.5 0.5 3.00 0.01 0.5 2.5"
    found = cells(read_printed(text).models[0])
    assert (found["coef", "x"], found["se", "x"], found["ci_high", "x"]) == ("1.5", "0.5", "2.5")


def test_each_step_of_spss_is_a_model_even_where_the_constant_lacks_the_last_columns():
    text = """Coefficientsa
Model Unstandardized Coefficients Standardized Coefficients t Sig. Correlations Collinearity Statistics
B Std. Error Beta Zero-order Partial Part Tolerance VIF
1 (Constant) 64,463 4,748 13,577 ,000
INC -2,041 ,307 -,696 -6,638 ,000 -,696 -,696 -,696 1,000 1,000
2 (Constant) 68,619 4,735 14,490 ,000
INC -1,597 ,334 -,544 -4,780 ,000 -,696 -,576 -,471 ,750 1,333
HOVAL -,274 ,103 -,302 -2,654 ,011 -,574 -,364 -,262 ,750 1,333
"""
    first, second = map(cells, read_printed(text).models)
    assert (first["t", "Intercept"], first["std_coef", "INC"], first["vif", "INC"]) == ("13,577", "-,696", "1,000")
    assert (second["coef", "Intercept"], second["tolerance", "HOVAL"]) == ("68,619", ",750")


def test_rtf_reads_as_its_text():
    text = (SAMPLES / "geoda_sar.txt").read_text(encoding="utf-8")
    body = "".join(f"\\par \\b {line}\\b0 \n" for line in text.split("\n"))
    assert everything("{\\rtf1\\ansi{\\fonttbl{\\f0 Courier 10;}}\\fs24\n" + body + "}") == everything(text)


def test_a_method_that_the_library_lacks_is_marked():
    text = "Call:\nglm(formula = y ~ x, family = binomial)\n\n Estimate Std. Error\nx 0.5 0.1\n"
    assert [(model.estimator, model.is_foreign) for model in read_printed(text).models] == [(None, True)]


def each_line(change):
    return lambda text: "\n".join(map(change, text.split("\n")))


HARMLESS = {
    "knitr": each_line(lambda line: line if line.startswith("> ") else f"## {line}"),
    "double spacing": lambda text: text.replace("\n", "\n\n"),
    "no blank lines": lambda text: re.sub(r"\n\s*\n", "\n", text),
    "true minus": lambda text: re.sub(r"(?<![\w-])-(?=[\d.])", "−", text),
    "hard spaces": lambda text: text.replace(" ", "\xa0"),
}
LOSSY = {
    "single spaces": each_line(lambda line: " ".join(line.split())),
    "tabs for gaps": each_line(lambda line: re.sub(r" {2,}", "\t", line.strip())),
}


@pytest.mark.slow
@pytest.mark.parametrize("change", HARMLESS)
def test_copying_changes_no_claim(change):
    for text in (file.read_text(encoding="utf-8") for file in EVERY if file.suffix == ".txt"):
        assert everything(HARMLESS[change](text)) == everything(text)


@pytest.mark.parametrize("change", LOSSY)
def test_lost_alignment_may_lose_a_number_but_moves_none(change):
    for text in (file.read_text(encoding="utf-8") for file in EVERY):
        before, after = everything(text), everything(LOSSY[change](text))
        assert after and all(any(model <= whole for whole in before) for model in after)


def test_the_outputs_of_different_programs_in_one_file_stay_apart():
    names = ["geoda_sar.txt", "imitation_eviews.txt", "lesage_sdm.txt", "imitation_spss.txt", "statsmodels_ols.txt"]
    texts = [(SAMPLES / name).read_text(encoding="utf-8") for name in names]
    assert everything("\n".join(texts)) == [model for text in texts for model in everything(text)]
    marks = ["SUMMARY OF OUTPUT", "Included observations", "Rbar-squared", "Unstandardized", "Omnibus"]
    for model, own in zip(read_printed("\n".join(texts)).models, marks, strict=True):
        assert [mark for mark in marks if mark in model.text] == [own]


def test_unnamed_residuals_are_those_of_the_model_before():
    fits = "".join((PASTED / name).read_text(encoding="utf-8") for name in ("r_ols.txt", "r_sem.txt"))
    ols, sem = read_printed(fits + "Shapiro-Wilk normality test\ndata: e\nW = 0.95995, p-value = 0.09427").models
    assert cells(sem)["shapiro_wilk", ""] == "0.95995" and ("shapiro_wilk", "") not in cells(ols)


def test_hausmans_test_joins_the_printed_fit_where_the_other_is_made_in_its_call():
    text = (SAMPLES / "plm_random.txt").read_text(encoding="utf-8").replace("(within_unit,", "(plm(fm, data = dat),")
    (model,) = read_printed(text).models
    assert "phtest(plm(" in text and ("hausman", "") in cells(model)
