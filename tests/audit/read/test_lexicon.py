"""The look-ups of labels and of phrases in sentences."""

import tomllib
from importlib.resources import files

import pytest

from spreplicate.audit.read import read_printed
from spreplicate.audit.read.vocabulary import column_named, estimator_named, quantities_mentioned

LANGUAGES = [file for file in files("spreplicate.lexicon").iterdir() if file.name.endswith(".toml")]


def names_in(file):
    sections = tomllib.loads(file.read_text(encoding="utf-8"))
    return {(section, name) for section, meanings in sections.items() for name in meanings}


@pytest.mark.parametrize("file", LANGUAGES, ids=lambda file: file.name)
def test_a_language_has_only_names_that_english_has(file):
    assert names_in(file) <= names_in(files("spreplicate.lexicon") / "en.toml")


@pytest.mark.parametrize(
    ("heading", "part"),
    [
        ("Pr(>|z|)", "p"),
        ("t-hitung", "t"),
        ("Błąd standardowy", "se"),
        ("Standard error (SE)", "se"),
        ("Estimate (SE)", None),
        ("2.5 %", "ci_low"),
        ("2.5", None),
        ("Maksimum", "max"),
    ],
)
def test_headings(heading, part):
    assert column_named(heading) == part


@pytest.mark.parametrize(
    ("title", "estimator"),
    [
        ("Spatial Durbin Error Model (SDEM)", "sdem"),
        ("m_sar2", "sar"),
        ("Regresi Binomial Negatif", "other"),
        ("Bayesian SAR", "other"),
        ("Generalized linear model", "other"),
        ("OLS and GWR", None),
        ("Modelo sem efeitos", None),
        ("Durbin-Watson", None),
    ],
)
def test_estimators(title, estimator):
    assert estimator_named(title) == estimator


def test_phrases_in_a_sentence_have_their_places():
    sentence = "With n = 49 a white Moran's I of 0.2 (p-value 0.01) gives ρ and an adjusted R² for a t in the rata-rata"
    found = [(meaning, sentence[start:end]) for meaning, start, end in quantities_mentioned(sentence)]
    assert found == [
        ("n", "n"),
        ("moran", "Moran's I"),
        ("p", "p-value"),
        ("rho", "ρ"),
        ("adj_r2", "adjusted R²"),
        ("mean", "rata-rata"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Variable\tEstimation\tErreur type\nConstante\t4,5\t0,3\nLog-vraisemblance\t-12,5",
        "Zmienna\tWspółczynnik\tBłąd standardowy\nWyraz wolny\t4,5\t0,3\nLogarytm wiarygodności\t-12,5",
    ],
)
def test_french_and_polish_tables(text):
    (model,) = read_printed(text).models
    assert {claim.quantity: claim.printed for claim in model.claims} == {"coef": "4,5", "se": "0,3", "loglik": "-12,5"}
