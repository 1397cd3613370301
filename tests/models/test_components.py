"""Random effects of the periods, against dense algebra, and the refusals of the tests that go with them."""

import numpy as np
import pytest

import spreplicate as sp
from tests.support import STATES, quietly

pytestmark = quietly
DEMAND = "log_c ~ log_p + log_y"


@pytest.fixture(scope="module")
def data():
    return sp.load_example("cigarettes")[0].sample(frac=1, random_state=0).reset_index(drop=True)


@pytest.mark.parametrize("components", ["time", "twoway"])
def test_the_fit_is_gls_and_its_effects_are_the_best_predictions(data, components):
    shocks = data["year"].map(dict(zip(sorted(data["year"].unique()), [0.3, -0.2, 0.1, 0.4, -0.5, 0.2], strict=True)))
    data = data.assign(log_c=data["log_c"] + shocks)
    fit = sp.ols(DEMAND, data, **STATES, effects="random", components=components)
    same_unit, same_period = (data[name].to_numpy()[:, None] == data[name].to_numpy() for name in ("state", "year"))
    of_units, of_periods = fit.statistics.get("sigma2_mu", 0) * same_unit, fit.statistics["sigma2_time"] * same_period
    inverse = np.linalg.inv(of_units + of_periods + fit.statistics["sigma2_eps"] * np.eye(len(data)))
    x, y = np.column_stack([np.ones(len(data)), data[["log_p", "log_y"]]]), data["log_c"].to_numpy()
    beta = np.linalg.solve(x.T @ inverse @ x, x.T @ inverse @ y)
    weighted = inverse @ (y - x @ beta)
    assert fit.statistics["sigma2_time"] > 0
    np.testing.assert_allclose(fit.params, beta, rtol=1e-8)
    np.testing.assert_allclose(fit.random_time_effects[data["year"]], of_periods @ weighted, atol=1e-9)
    np.testing.assert_allclose(fit.predict(data), x @ beta + (of_units + of_periods) @ weighted, atol=1e-9)
    if components == "twoway":
        np.testing.assert_allclose(fit.random_effects[data["state"]], of_units @ weighted, atol=1e-9)
    assert "σ²_τ" in str(fit.summary())


@pytest.mark.parametrize("options", [{"effects": "twoway"}, {"effects": "random", "method": "ml"}, {}])
def test_components_are_refused_where_they_would_be_ignored(data, options):
    with pytest.raises(sp.OptionError, match='needs effects="random"'):
        sp.ols(DEMAND, data, **STATES, components="twoway", **options)


def test_too_few_periods_are_refused(data):
    with pytest.raises(sp.EstimationError, match="between-periods regression"):
        sp.ols(DEMAND, data[data["year"] < data["year"].min() + 3], **STATES, effects="random", components="twoway")


def test_tests_refuse_fits_that_they_do_not_suit(data):
    within = sp.ols(DEMAND, data, **STATES, effects="unit")
    with pytest.raises(sp.OptionError, match="same components"):
        sp.hausman(within, sp.ols(DEMAND, data, **STATES, effects="random", components="twoway"))
    with pytest.raises(sp.OptionError, match="pooled fit"):
        sp.effects_lm_tests(within)
    with pytest.raises(sp.OptionError, match="too few"):
        sp.breusch_godfrey(within, order=len(data))
    with pytest.raises(sp.OptionError, match="needs a regressor"):
        sp.glejser(sp.ols("log_c ~ 1", data))


def test_zscore_has_n_in_the_variance_on_both_sides_of_a_panel(data):
    columns = data[["log_c", "log_p"]]
    standardised = data.assign(**((columns - columns.mean()) / columns.std(ddof=0)))
    fit = sp.ols("zscore(log_c) ~ zscore(log_p) + log_y", data, **STATES, effects="unit")
    np.testing.assert_allclose(fit.params, sp.ols(DEMAND, standardised, **STATES, effects="unit").params)
