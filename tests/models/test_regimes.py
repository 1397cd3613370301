"""A fit with regimes is the same fit with the regimes' dummies written out, whatever else it is combined with."""

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from tests.support import close, quietly, random_weights

pytestmark = quietly
UNITS, PERIODS = 24, 8
W = random_weights(3, UNITS)
PANEL = {"id": "unit", "time": "period"}
HOLED = {"missing": "unbalanced", "islands": "allow"}
# For each kind of regimes and of effects, the constants that the effects leave
KEPT = {
    "of_units": {"unit": [], "time": ["b"], "twoway": []},
    "of_periods": {"unit": ["b"], "time": [], "twoway": []},
    "switching": {"unit": ["b"], "time": ["b"], "twoway": ["b"]},
    "crossed": {"unit": ["b", "c"], "time": ["b", "c"], "twoway": ["b"]},
}


def panel():
    generator, size = np.random.default_rng(5), UNITS * PERIODS
    unit, period = np.tile(np.arange(UNITS), PERIODS), np.repeat(np.arange(PERIODS), UNITS)
    codes = {"of_units": unit % 2, "of_periods": period // 4, "switching": period > unit % 7}
    codes["crossed"] = codes["of_periods"] + 2 * codes["of_units"]
    x, size_of_unit = 2 + generator.normal(size=size), generator.uniform(0.3, 4, UNITS)
    y = 9 + x + 0.3 * x**2 + sum(codes.values()) + generator.normal(size=UNITS)[unit] + generator.normal(size=size)
    regimes = {name: np.array(list("abcd"))[code.astype(int)] for name, code in codes.items()}
    columns = {"unit": np.array(W.ids)[unit], "period": period, "y": y, "x": x, "size": size_of_unit[unit]}
    return pd.DataFrame(columns | regimes)


DATA = panel()
SECTION = DATA[DATA["period"] == 0].assign(y=DATA["y"] - DATA["y"].mean() + 50)


def written_out(data, regimes, constants):
    """The formula and the table with dummies, and the names of the slopes."""
    dummies = pd.get_dummies(data[regimes]).astype(float)
    slopes = dummies.mul(data["x"], axis=0).add_prefix("x_")
    return f"y ~ {' + '.join([*constants, *slopes])}", pd.concat([data, dummies, slopes], axis=1), list(slopes)


@pytest.mark.parametrize("regimes", KEPT)
@pytest.mark.parametrize(
    ("estimator", "effects", "options"),
    [
        *(("ols", effects, holed) for effects in ("unit", "time", "twoway") for holed in ({}, HOLED)),
        ("slx", "time", {"vcov": "cluster"}),
        ("sdm", "twoway", {"lee_yu": True}),
        ("sem", "unit", HOLED),
        ("sac", "unit", {}),
        ("s2sls", "unit", {}),
        ("gs2sls", "unit", {}),
        ("gm_error", "unit", {}),
        ("dynamic", "unit", {}),
        ("dynamic", "twoway", {}),
    ],
    ids=str,
)
def test_regimes_under_fixed_effects_equal_their_dummies(regimes, estimator, effects, options):
    data, fit = DATA.drop([5, 30, 77]) if "missing" in options else DATA, getattr(sp, estimator)
    formula, table, slopes = written_out(data, regimes, KEPT[regimes][effects])
    lags = {"durbin": slopes} if estimator in ("slx", "sdm") else {}
    ours = fit("y ~ x", data, W, **PANEL, effects=effects, regimes=regimes, **options)
    plain = fit(formula, table, W, **PANEL, effects=effects, **options, **lags)
    close([ours.params, ours.bse], [plain.params, plain.bse], 1e-6)
    assert any("absorb the constant" in note for note in ours.all_notes) == bool(KEPT[regimes][effects])


def squares_left(data, *blocks):
    """The sum of squares that a dense regression leaves of y, and its rank."""
    x = np.hstack(blocks)
    coefficients, _, rank, _ = np.linalg.lstsq(x, data["y"], rcond=None)
    return np.sum((data["y"] - x @ coefficients) ** 2), rank


def f_between(data, small, large):
    (restricted, fewer), (free, rank) = squares_left(data, *small), squares_left(data, *large)
    return (restricted - free) / (rank - fewer) / (free / (len(data) - rank)), rank - fewer, len(data) - rank


def dummies(data, *columns):
    return np.hstack([pd.get_dummies(data[name]).to_numpy(float) for name in columns])


@pytest.mark.parametrize("regimes", KEPT)
@pytest.mark.parametrize(
    ("effects", "labels"), [("unit", ["unit"]), ("time", ["period"]), ("twoway", ["unit", "period"])]
)
def test_the_tests_of_regimes_under_fixed_effects_are_those_of_nested_regressions(regimes, effects, labels):
    fit = sp.ols("y ~ x", DATA, W, **PANEL, effects=effects, regimes=regimes)
    x, constants, fixed = DATA[["x"]].to_numpy(), dummies(DATA, regimes), dummies(DATA, *labels)
    whole = [fixed, constants, constants * x]
    for test, small in [
        (sp.chow(fit)["chow"], [fixed, x]),
        (sp.effects_test(fit), [constants, constants * x]),
        (fit.tests["f"], [fixed]),
    ]:
        close([test.statistic, *test.df], f_between(DATA, small, whole))
    slopes, (ratio, count, _) = sp.joint_wald(fit)["wald_slopes"], f_between(DATA, [fixed, constants], whole)
    close([slopes.statistic, slopes.df], [ratio * count, count])
    assert ("chow:Intercept" in sp.chow(fit)) == bool(KEPT[regimes][effects])


@pytest.mark.parametrize("method", ["contrast", "mundlak"])
def test_hausman_compares_the_differences_between_the_constants(method):
    formula, table, _ = written_out(DATA, "switching", ["b"])
    ours = [sp.ols("y ~ x", DATA, **PANEL, effects=effects, regimes="switching") for effects in ("unit", "random")]
    plain = [sp.ols(formula, table, **PANEL, effects=effects) for effects in ("unit", "random")]
    close(sp.hausman(*ours, method=method).statistic, sp.hausman(*plain, method=method).statistic)


def test_a_pooled_unbalanced_fit_is_nested_in_one_with_effects():
    formula, table, _ = written_out(DATA.drop([5, 30]), "switching", ["b"])
    ours, plain = (
        sp.lr_test(*(sp.sar(text, table, W, **PANEL, **HOLED, effects=kind, **extra) for kind in ("pooled", "unit")))
        for text, extra in (("y ~ x", {"regimes": "switching"}), (formula, {}))
    )
    close(np.log([ours.statistic, ours.pvalue]), np.log([plain.statistic, plain.pvalue]), 1e-6)


@pytest.mark.parametrize("estimator", ["s2sls", "gm_error", "robust"])
def test_the_summary_tests_no_constant_as_a_slope(estimator):
    fit = getattr(sp, estimator)("y ~ x", SECTION, W, id="unit", regimes="of_units")
    test = fit.tests.get("f") or fit.tests["wald"]
    assert np.ravel(test.df)[0] == (3 if estimator == "s2sls" else 2)


@pytest.mark.parametrize("estimator", [sp.ols, sp.sem])
def test_regimes_with_case_weights_have_the_measures_of_a_model_with_an_intercept(estimator):
    formula, table, _ = written_out(SECTION, "of_units", ["b"])
    ours = estimator("y ~ x", SECTION, W, id="unit", regimes="of_units", case_weights="size")
    plain = estimator(formula, table, W, id="unit", case_weights="size")
    close(list(ours.statistics.values()), list(plain.statistics.values()), 1e-6)
    close([test.pvalue for test in ours.tests.values()], [test.pvalue for test in plain.tests.values()], 1e-6)


def test_a_square_within_regimes_has_each_regimes_average_derivative():
    fit = sp.sdm("y ~ x + I(x^2)", SECTION, W, id="unit", regimes="of_units")
    impacts, dense = fit.impacts(), W.to_dense()
    for level in "ab":
        inside, label = (SECTION["of_units"] == level).to_numpy(), f"of_units[{level}]"
        own, lagged = (
            fit.params[f"{lag}{label}:x"] + 2 * fit.params[f"{lag}{label}:I(x ^ 2)"] * SECTION["x"].to_numpy()
            for lag in ("", "lag.")
        )
        derivatives = np.linalg.solve(np.eye(UNITS) - fit.rho * dense, np.diag(own) + dense * lagged)
        expected = [np.diagonal(derivatives)[inside].mean(), derivatives.sum(axis=0)[inside].mean()]
        close(impacts.loc[f"{label}:x", ["direct", "total"]], expected)
    assert "average derivatives" in impacts.attrs["notes"][0]


def test_a_category_that_interacts_within_regimes_has_each_regimes_average_step():
    fit = sp.ols("y ~ x * switching", DATA, W, **PANEL, regimes="of_units")
    for level, rows in DATA.groupby("of_units"):
        alone = sp.ols("y ~ x * switching", rows).impacts()["direct"]
        close(fit.impacts()["direct"][[f"of_units[{level}]:{name}" for name in alone.index]], alone)
