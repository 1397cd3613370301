"""Tests hold their size, or say that they do not. benchmarks/calibration.py has the full table."""

import re

import numpy as np
import pytest
from scipy import stats

import spreplicate as sp
from benchmarks.calibration_cases import FORMULA, Setting
from spreplicate.numerics.dependence import ResidualSpace
from spreplicate.numerics.sizes import size_of_lr, size_of_two_squares, size_of_z
from tests.support import close, quietly

pytestmark = quietly


def samples(setting, count, *strengths, **options):
    generator = np.random.default_rng(0)
    return [setting.sample(generator, *strengths, **options) for _ in range(count)]


def said_rate(notes):
    return float(re.search(r"about ([\d.]+)%", " ".join(notes))[1]) / 100


def test_predicted_sizes_equal_those_of_the_distributions():
    close([size_of_z(0, 1), size_of_two_squares(0, 1, 1), size_of_lr(10**7, 3, 10**7 - 5)], 0.05, 2e-2)
    close(size_of_z(0.5, 1.2, 7), stats.t(7, 0.5, 1.2).sf(1.959964) + stats.t(7, 0.5, 1.2).cdf(-1.959964), 1e-6)
    close(size_of_two_squares(1.5, 1, 1), stats.ncx2(2, 2.25).sf(5.991465), 1e-2)
    close(size_of_two_squares(0, 2, 2), stats.chi2(2).sf(5.991465 / 4), 1e-2)
    close(size_of_lr(30, 9, 18), stats.f(9, 18).sf(2 * np.expm1(16.918978 / 30)), 1e-6)


@pytest.mark.parametrize("effects", ["pooled", "unit", "time", "twoway"])
@pytest.mark.parametrize(("weights", "style"), [("sparse", "W"), ("dense", "W"), ("sparse", "B")])
def test_corrected_lm_tests_hold_their_size_and_the_plain_ones_know_theirs(effects, weights, style):
    setting, generator = Setting(effects, 4, 25, weights), np.random.default_rng(0)
    design = setting.fit(sp.ols, setting.sample(generator)).design
    space = ResidualSpace(design.x, design.w.with_style(style).sparse, effects)
    y = design.x.sum(axis=2, keepdims=True) + generator.standard_normal((4, 25, 6000))
    predicted = [space.lm_sizes(y[..., [i]]) for i in range(15)]
    for (key, plain), corrected in zip(
        space.lm_statistics(y).items(), space.lm_statistics(y, corrected=True).values(), strict=True
    ):
        critical = 5.991465 if key == "sarma" else 3.841459
        assert 0.035 < np.mean(corrected > critical) < 0.062
        close(corrected.mean(), 1 + (key == "sarma"), 0.07)
        assert abs(np.mean([sizes[key] for sizes in predicted]) - np.mean(plain > critical)) < 0.01 + 0.2 * np.mean(
            plain > critical
        )


def test_diagnose_rests_on_the_corrected_tests_where_the_plain_ones_mislead():
    setting = Setting("time", 20, 25, "dense")
    results = [setting.fit(sp.diagnose, data) for data in samples(setting, 20)]
    assert np.mean([result.tests["lm_error"].pvalue < 0.05 for result in results]) > 0.6
    assert np.mean([result.spatial is None for result in results]) > 0.7
    tests = results[0].tests
    assert said_rate(tests["lm_error"].notes) > 0.6 and "corrected=True" in tests["lm_error"].notes[0]
    close(tests["corrected_lm_error"].statistic, tests["moran"].z ** 2)
    ample = Setting("pooled", 1, 100, "sparse")
    assert not any("corrected" in key for key in ample.fit(sp.diagnose, samples(ample, 1)[0]).tests)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        (Setting("unit", 3, 100, "sparse"), "with T = 3, σ² is 34% too low. lee_yu=True corrects this"),
        (Setting("time", 20, 100, "sparse"), "the time effects bias lambda down"),
        (Setting("twoway", 20, 100, "dense"), "the time effects bias lambda down"),
        (Setting("pooled", 1, 25, "sparse"), "bootstrap(fit)"),
    ],
)
def test_a_fit_says_how_often_its_intervals_miss(setting, cause):
    fits = [setting.fit(sp.sem, data) for data in samples(setting, 150, 0, 0.4)]
    missed = np.mean([abs(fit.lam - 0.4) > 1.96 * fit.bse["lambda"] for fit in fits])
    # The bias is judged at the estimate, which understates a large one.
    said = np.median([said_rate(fit.cautions) for fit in fits])
    assert min(missed, 0.5) - 0.06 < said < missed + 0.06
    for shown in (
        fits[0].notes,
        fits[0].tests["lr"].notes,
        fits[0].tests["wald"].notes,
        fits[0].conf_int().attrs["notes"],
    ):
        assert cause in " ".join(shown)
    assert "In this design" in repr(fits[0].conf_int())


@pytest.mark.parametrize("options", [{"effects": "pooled"}, {"effects": "unit"}, {"effects": "twoway", "lee_yu": True}])
def test_an_ample_design_gets_no_caution(options):
    setting = Setting("pooled", 20, 100, "sparse")
    assert setting.fit(sp.sar, samples(setting, 1, 0.4)[0], **options).cautions == ()


def test_other_estimators_say_so_too():
    for units, is_noted in ((25, True), (400, False)):
        setting = Setting("pooled", 1, units, "sparse")
        data, formulas = samples(setting, 1, 0.4)[0], [FORMULA, "y2 ~ x1"]
        fits = [setting.fit(estimator, data) for estimator in (sp.gs2sls, sp.gm_error, sp.robust)]
        fits.append(setting.fit(sp.sur, data, formulas, spatial="lag"))
        assert [bool(fit.cautions) and set(fit.cautions) <= set(fit.notes) for fit in fits] == [is_noted] * 4
        tests = [
            sp.anselin_kelejian(setting.fit(sp.s2sls, data)),
            sp.lm_tests(setting.fit(sp.sur, data, formulas))["sarma"],
        ]
        assert [bool(test.notes) for test in tests] == [is_noted] * 2


def test_the_f_test_for_effects_holds_its_size_where_the_ratio_does_not():
    setting = Setting("unit", 3, 100, "sparse")
    fits = [setting.fit(sp.sar, data) for data in samples(setting, 60, 0.4, with_effects=False)]
    ratios, by_f = ([sp.effects_test(fit, method=method) for fit in fits] for method in (None, "f"))
    assert abs(np.mean([test.pvalue < 0.05 for test in ratios]) - said_rate(ratios[0].notes)) < 0.15
    assert 'method="f"' in ratios[0].notes[1] and by_f[0].df == (99, 197) and not by_f[0].notes
    assert stats.kstest([test.pvalue for test in by_f], "uniform").pvalue > 0.01
    data = samples(setting, 1, 0.4)[0]
    assert sp.effects_test(setting.fit(sp.sar, data, lee_yu=True)) == sp.effects_test(
        setting.fit(sp.sar, data), method="f"
    )


@pytest.mark.parametrize("effects", ["unit", "time", "twoway"])
def test_that_f_is_the_one_of_least_squares_on_the_filtered_data(effects):
    setting = Setting(effects, 3, 25, "dense")
    data = samples(setting, 1, 0.4, 0.2)[0]
    pooled, w = setting.fit(sp.sac, data, effects="pooled"), np.kron(np.eye(3), setting.w.to_dense())
    data["z"] = data["y"] - pooled.rho * w @ data["y"]
    filtered = data.assign(**{name: data[name] - pooled.lam * w @ data[name] for name in ("z", "x1", "x2")})
    plain, test = (
        sp.effects_test(setting.fit(sp.ols, filtered, "z ~ x1 + x2")),
        sp.effects_test(setting.fit(sp.sac, data), method="f"),
    )
    assert test.df == (plain.df[0], plain.df[1] - 2)
    close(test.statistic / test.df[1], plain.statistic / plain.df[1], 1e-6)
    assert any("hard to tell" in note for note in test.notes) == (effects != "unit")


def test_random_effects_are_tested_on_the_boundary():
    setting = Setting("random", 3, 25, "sparse")
    tests = [sp.effects_test(setting.fit(sp.sar, data)) for data in samples(setting, 12, 0.4, with_effects=False)]
    assert 0 < sum(test.statistic < 1e-9 for test in tests) < 12
    close(
        [test.pvalue for test in tests],
        [stats.chi2(1).sf(test.statistic) / 2 if test.statistic > 1e-9 else 1 for test in tests],
    )


@pytest.mark.slow
@pytest.mark.parametrize(("estimator", "effects"), [(sp.ols, "unit"), (sp.sem, "pooled"), (sp.sar, "random")])
def test_a_bootstrapped_ratio_agrees_with_the_known_distribution(estimator, effects):
    setting = Setting(effects, 3, 25, "sparse")
    data = samples(setting, 1, *{sp.sar: (0.4, 0), sp.sem: (0, 0.6), sp.ols: ()}[estimator])[0]
    small, large = (setting.fit(estimator, data, formula) for formula in (FORMULA, f"{FORMULA} + I(x1^2) + I(x2^2)"))
    simulated, known = (
        sp.lr_test(small, large, draws=299),
        sp.f_test(large, small) if estimator is sp.ols else sp.lr_test(small, large),
    )
    assert abs(simulated.pvalue - known.pvalue) < 0.08 and round(simulated.pvalue * 300, 9) % 1 == 0
    assert 0.05 < known.pvalue < 0.95


@pytest.mark.slow
def test_mundlaks_test_holds_its_size_and_has_power():
    setting = Setting("random", 3, 25, "sparse")

    def pvalues(tables, method):
        pairs = ([setting.fit(sp.sar, data, effects=kind) for kind in ("unit", "random")] for data in tables)
        return np.array([sp.hausman(*pair, method=method).pvalue for pair in pairs])

    tables = samples(setting, 60, 0.4)
    assert stats.kstest(pvalues(tables, "mundlak"), "uniform").pvalue > 0.01
    means = [data.groupby(data.index % 25)["x1"].transform("mean") for data in tables[:10]]
    correlated = [data.assign(y=data["y"] + 2.5 * mean) for data, mean in zip(tables, means, strict=False)]
    assert np.mean(pvalues(correlated, "mundlak") < 0.05) > 0.7
    fits = [setting.fit(sp.sar, tables[0], effects=kind) for kind in ("unit", "random")]
    assert "lee_yu=True" in sp.hausman(*fits).notes[-1] and "mundlak" in sp.hausman(*fits).notes[-1]


def test_mundlaks_test_compares_the_within_and_the_between_slopes():
    setting = Setting("random", 4, 25, "sparse")
    data = samples(setting, 1)[0]
    fixed, between = setting.fit(sp.ols, data, effects="unit"), sp.ols(FORMULA, data.groupby(data.index % 25).mean())
    gap, spread = fixed.values - between.values[1:], fixed.covariance + between.covariance[1:, 1:]
    test = sp.hausman(fixed, setting.fit(sp.ols, data), method="mundlak")
    assert test.df == (2, 22)
    close(test.statistic, gap @ np.linalg.solve(spread, gap) / 2)
