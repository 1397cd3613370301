import gc

import numpy as np
import pytest

import spreplicate as sp
from tests.support import CRIME, SIMULATED, SMOKING, STATES, close, draw_from, quietly


def test_lr_warns_where_fits_are_not_nested(columbus, recwarn):
    gc.collect()  # A file that an earlier test left open warns whenever it is collected.
    recwarn.clear()
    fits = {name: getattr(sp, name)(CRIME, *columbus) for name in ("sar", "sem", "sdm", "sdem")}
    assert sp.lr_test(fits["sem"], fits["sdm"]).df == 2 and not recwarn
    for other in (fits["sar"], sp.sem(CRIME, columbus[0], columbus[1].with_style("B"))):
        with pytest.warns(sp.SpreplicateWarning, match="not nested"):
            sp.lr_test(fits["sdem"], other)
    with pytest.raises(sp.EstimationError, match="different responses"):
        sp.lr_test(fits["sar"], sp.ols("INC ~ X", columbus[0]))


def test_the_books_f_comparison(columbus):
    plain, spatial = sp.ols(CRIME, *columbus), sp.sdm(CRIME, *columbus)
    smaller, larger = (np.sum(fit.resid**2) for fit in (plain, spatial))
    test = sp.f_test(spatial, plain, df="yasin2020")
    assert test.df == (3, 45)
    close(test.statistic, (smaller - larger) / 3 / (larger / 45))


def test_a_labelled_series_meets_the_weights_by_id(columbus):
    data, w = columbus
    shuffled = data.set_index("POLYID")["CRIME"].sample(frac=1, random_state=1)
    close(sp.moran(shuffled, w).statistic, sp.moran(data["CRIME"].to_numpy(), w).statistic)
    points = sp.moran_scatter(shuffled, w)
    assert list(points["id"].astype(int)) == list(shuffled.index)
    assert set(points["quadrant"][points["outlier"]]) == {"HL", "LH"}
    close(np.polyfit(points["z"], points["lag_z"], 1)[0], sp.moran(shuffled, w).statistic)


def test_robust_lm_tests_say_when_they_do_not_apply(columbus):
    test = sp.lm_tests(sp.ols("CRIME ~ 1", *columbus))["robust_lm_lag"]
    assert np.isnan(test.pvalue) and "told apart" in test.notes[0]
    with pytest.raises(sp.OptionError, match="ols or slx"):
        sp.lm_tests(sp.sar(CRIME, *columbus))


@pytest.mark.parametrize(("effects", "df"), [("unit", 45), ("time", 5), ("twoway", 50), ("random", 1)])
def test_lr_for_the_effects(cigarettes, effects, df):
    fit, pooled = (sp.sar(SMOKING, *cigarettes, **STATES, effects=kind) for kind in (effects, "pooled"))
    test = sp.effects_test(fit)
    assert test.df == df
    close(test.statistic, 2 * (fit.llf - pooled.llf))


@quietly
@pytest.mark.parametrize(
    ("rho", "lam", "spatial"), [(0, 0, None), (0.5, 0, "lag"), (0, 0.6, "error"), (0.5, 0.6, "both")]
)
@pytest.mark.parametrize("formulas", [SIMULATED, [SIMULATED, "y2 ~ x1 + x2"]])
def test_diagnose_points_to_the_true_model(formulas, rho, lam, spatial):
    w = sp.grid_weights(18, 18, "rook")
    data = draw_from(w, 4, rho, lam, responses=2)
    result, scaled = (sp.diagnose(formulas, data, w, alpha=0.01, standardise=flag) for flag in (False, True))
    assert result.spatial == scaled.spatial == spatial
    assert result.model in result.summary()
