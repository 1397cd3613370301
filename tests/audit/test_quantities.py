"""The catalogue of commonly printed numbers, terms that are expressions or name a period, and a name's other forms."""

import itertools

import numpy as np
import pytest
from scipy import stats

import spreplicate as sp
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.quantities import QUANTITIES
from spreplicate.audit.compute.quantities.catalogue import cells_of, cells_of_column, cells_of_pair, local_cells_of
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.judge.namesakes import namesakes
from spreplicate.audit.programs import PROGRAM_QUANTITIES
from spreplicate.registry import ESTIMATORS
from tests.audit.support import COLUMBUS, audited, not_right, table_of
from tests.support import CRIME, STATES, STUDIES, quietly

pytestmark = quietly
DISTRICTS = {"data": str(COLUMBUS / "columbus.csv"), "weights": str(COLUMBUS / "queen.gal"), "id": "POLYID"}
CIGARETTES = STUDIES / "avidati2009"
PANEL = {"data": str(CIGARETTES / "cigarette.csv"), "weights": str(CIGARETTES / "us46_queen.gal"), **STATES}
DEMAND = "log_c ~ log_p + log_y"


def outcome_of(**settings):
    recipe = Recipe("m").but(**settings)
    return Lab(STUDIES, {"m": recipe}).outcome(recipe)


def under_namesake(outcome, key, quantity, term=""):
    (variant,) = (variant for variant in namesakes(outcome.recipe, {quantity}) if variant.key == key)
    return outcome.lab.outcome(outcome.recipe.varied([variant])).value(quantity, term)


MODELS = [
    *(
        {**DISTRICTS, "formula": CRIME, "estimator": name}
        for name in ESTIMATORS
        if name not in ("car", "dynamic", "sur")
    ),
    {**DISTRICTS, "formula": CRIME, "estimator": "car", "style": "B"},
    {**DISTRICTS, "estimator": "sur", "formulas": ["CRIME ~ INC", "HOVAL ~ INC + X"]},
    {"data": DISTRICTS["data"], "estimator": "ols", "formula": "CRIME ~ 0 + INC"},
    *(
        {**PANEL, "formula": DEMAND, "estimator": name, "effects": effects}
        for name, effects in itertools.product(("ols", "sdm"), ("pooled", "unit", "time", "twoway", "random"))
    ),
    *(
        {**PANEL, "formula": DEMAND, "estimator": "ols", "effects": "random", "components": c}
        for c in ("time", "twoway")
    ),
    {**PANEL, "formula": DEMAND, "estimator": "dynamic"},
]


@pytest.mark.slow
@pytest.mark.parametrize("settings", MODELS, ids=lambda settings: f"{settings['estimator']}-{settings.get('effects')}")
def test_the_catalogue_names_known_quantities_and_every_form_gives_a_number_or_a_refusal(settings):
    outcome = outcome_of(**settings)
    cells = cells_of(outcome)
    quantities = {quantity for quantity, _ in cells}
    assert len(set(cells)) == len(cells) and quantities <= {*QUANTITIES, *PROGRAM_QUANTITIES}
    assert [outcome.get(*cell) for cell in cells if cell[0] == "coef"][: len(outcome.fit.terms)] == [
        *outcome.fit.values
    ]
    for variants in ((), *((variant,) for variant in namesakes(outcome.recipe, quantities))):
        varied = outcome.lab.outcome(outcome.recipe.varied(variants))
        assert sum(varied.get(*cell) is not None for cell in cells) > 0.7 * len(cells)


@pytest.mark.parametrize(
    ("settings", "name", "other"), [(DISTRICTS, "log(INC)", "HOVAL"), (PANEL, "scale(log_c)", "log_p")]
)
def test_every_cell_of_a_column_has_a_value(settings, name, other):
    outcome = outcome_of(**settings)
    cells = cells_of_column(outcome, name) + cells_of_pair(outcome, name, other) + local_cells_of(outcome, name)
    assert {"mean", "kurtosis", "moran_z", "geary_p", "corr"} <= {quantity for quantity, _ in cells}
    assert [cell for cell in cells if outcome.get(*cell) is None] == []


def test_a_term_may_be_an_expression_and_gaps_are_left_out(tmp_path, columbus):
    table = columbus[0].assign(INC=columbus[0]["INC"].where(columbus[0].index != 3), **{"log(HOVAL)": 7.0})
    table.to_csv(tmp_path / "d.csv", index=False)
    outcome = outcome_of(data=str(tmp_path / "d.csv"))
    assert outcome.value("mean", "log(INC)") == pytest.approx(np.log(table["INC"]).mean())
    assert outcome.value("max", "zscore(INC)") == pytest.approx(stats.zscore(table["INC"].dropna()).max())
    assert outcome.value("corr", "sqrt(INC):I(X^2)") == pytest.approx(np.sqrt(table["INC"]).corr(table["X"] ** 2))
    assert outcome.value("mean", "log(HOVAL)") == 7
    assert "not a finite number" in outcome.refusal("mean", "log(X - 40)")
    assert 'no column "INCOME"' in outcome.refusal("mean", "log(INCOME)")


def test_a_term_may_name_a_period():
    data, w = sp.read_table(PANEL["data"]), sp.read_weights(PANEL["weights"])
    year = data["year"].iloc[-1]
    rows, outcome = data[data["year"] == year], outcome_of(**PANEL)
    assert outcome.value("sd", f"log_c:{year}") == pytest.approx(rows["log_c"].std())
    assert outcome.value("corr", f"log_c:log_p:{year}") == pytest.approx(rows["log_c"].corr(rows["log_p"]))
    assert outcome.value("geary", f"exp(log_c):{year}") == pytest.approx(
        sp.geary(np.exp(rows["log_c"]), w, ids=rows["state"]).statistic
    )
    assert outcome.get("sd", "log_c:1066") is None


def test_the_forms_of_descriptive_statistics_are_those_of_other_libraries(columbus):
    values, outcome = columbus[0]["HOVAL"], outcome_of(**DISTRICTS)
    deviates, ordered = (values - values.mean()) / values.std(), np.sort(values)
    assert outcome.value("skewness", "HOVAL") == pytest.approx(stats.skew(values))
    assert outcome.value("mean_se", "HOVAL") == pytest.approx(stats.sem(values))
    expected = {
        ("moments=excess", "kurtosis"): stats.kurtosis(values),
        ("moments=adjusted", "skewness"): values.skew(),
        ("moments=adjusted", "kurtosis"): values.kurt(),
        ("moments=sample_sd", "skewness"): (deviates**3).mean(),
        ("moments=sample_sd", "kurtosis"): (deviates**4).mean() - 3,
        ("spread=over_n", "var"): values.var(ddof=0),
        ("quartiles=n+1", "q1"): (ordered[11] + ordered[12]) / 2,
        ("quartiles=steps", "q3"): ordered[36],
    }
    assert {cell: under_namesake(outcome, *cell, "HOVAL") for cell in expected} == pytest.approx(expected)


def test_the_forms_of_tests_follow_their_definitions(columbus):
    data, w = columbus
    outcome, fit = outcome_of(**DISTRICTS, estimator="ols", formula=CRIME), sp.ols(CRIME, data, w, id="POLYID")
    data = data.assign(e=fit.resid, f=fit.fittedvalues)
    x, variance = np.column_stack([np.ones(49), data[["INC", "HOVAL"]]]), np.mean(fit.resid**2)

    def explained(formula):
        auxiliary = sp.ols(formula, data)
        return np.sum((auxiliary.fittedvalues - auxiliary.fittedvalues.mean()) ** 2)

    standardised = fit.resid / np.sqrt(1 - np.diagonal(x @ np.linalg.pinv(x)))
    expected = {
        ("white=fitted", "white"): 49 * sp.ols("I(e^2) ~ f + I(f^2)", data).rsquared,
        ("white=squares", "white"): 49 * sp.ols("I(e^2) ~ INC + HOVAL + I(INC^2) + I(HOVAL^2)", data).rsquared,
        ("breusch_pagan=fitted", "breusch_pagan"): explained("I(e^2) ~ f") / (2 * variance**2),
        ("glejser=chi2", "glejser"): explained("abs(e) ~ INC + HOVAL") / ((1 - 2 / np.pi) * variance),
        ("moran=standardised", "moran_z"): sp.moran(standardised, w, ids=data["POLYID"]).z,
        ("durbin_watson=two-sided", "durbin_watson_p"): 2 * sp.durbin_watson(fit).pvalue,
        ("mse=over_n", "mse"): variance,
    }
    assert {cell: under_namesake(outcome, *cell) for cell in expected} == pytest.approx(expected)
    assert outcome.value("aicc") == pytest.approx(-2 * fit.llf + 2 * 4 * 49 / (49 - 4 - 1))


def test_durbin_watson_may_take_the_rows_in_the_order_that_a_join_leaves(tmp_path, columbus):
    columbus[0].sample(frac=1, random_state=0).to_csv(tmp_path / "d.csv", index=False)
    outcome = outcome_of(**DISTRICTS | {"data": str(tmp_path / "d.csv")}, estimator="ols", formula=CRIME)
    expected = sp.durbin_watson(sp.ols(CRIME, columbus[0].sort_values("POLYID"))).pvalue
    assert outcome.value("durbin_watson_p") != pytest.approx(expected)
    for key in ("durbin_watson=by_map", "durbin_watson=by_id"):
        assert under_namesake(outcome, key, "durbin_watson_p") == pytest.approx(expected)


@pytest.mark.slow
def test_a_row_named_by_its_purpose_may_hold_a_statistic(tmp_path, columbus):
    fit = sp.sar(CRIME, *columbus, id="POLYID")
    rows = table_of(fit) | {
        ("normality_p", ""): f"{stats.kstest(fit.resid, 'norm').statistic:.5f}",
        ("homoskedasticity_p", ""): f"{sp.breusch_pagan(fit).statistic:.4f}",
    }
    assert not_right(audited(tmp_path, rows)) == {}
    assert set(not_right(audited(tmp_path, rows | {("homoskedasticity_p", ""): "0.31416"}))) == {
        ("homoskedasticity_p", "")
    }


@pytest.mark.slow
def test_an_unstated_random_effect_of_the_periods_is_found(tmp_path):
    data = sp.read_table(PANEL["data"])
    fit = sp.ols(DEMAND, data, **STATES, effects="random", components="twoway")
    one_way = [sp.ols(DEMAND, data, **STATES, effects=effects) for effects in ("unit", "random")]
    rows = table_of(fit) | {("hausman", "effects=unit"): f"{sp.hausman(*one_way).statistic:.4f}"}
    inputs = {"data": PANEL["data"], "weights": PANEL["weights"], "id": "state"}
    model = "effects = 'random'\ntime = 'year'"
    assert not_right(audited(tmp_path, rows, estimator="ols", formula=DEMAND, model=model, **inputs)) == {}
