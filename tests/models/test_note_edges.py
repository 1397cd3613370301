"""Each note and caution comes where it should, and a fit says how it was made."""

import re

import numpy as np
import pytest

import spreplicate as sp
from benchmarks.measure import simulate
from tests.models.small_fits import HAC, RANDOM, UNBALANCED, W, fit_of, grouped, line, says
from tests.support import PANEL, SIMULATED, close, dense_limit, quietly, random_weights

pytestmark = quietly

# An estimator, options that need no note, the change that brings it, and its words
NOTES = [
    (
        "ols",
        {"vcov": "cluster", "cluster": "group", "change": grouped(30)},
        {"change": grouped(29)},
        "only 29 clusters",
    ),
    ("ols", {**PANEL, "vcov": "driscoll_kraay", "periods": 30}, {"periods": 29}, "only 29 periods"),
    ("dynamic", {**PANEL, "periods": 16}, {"periods": 15}, "T = 14, tau keeps some"),
    ("dynamic", {**PANEL, "periods": 20}, {"bias_correction": False}, "T = 19, tau is biased down"),
    ("s2sls", {**PANEL, "effects": "unit", "periods": 27}, {"periods": 24}, "2% too small"),
    ("s2sls", {**PANEL, "divisor": "n", "w": line(8)}, {"effects": "unit"}, "too small"),
    ("sar", {**UNBALANCED, "effects": "unit", "periods": 21, "w": line(8)}, {"periods": 20}, "effects take 5%"),
    ("sar", {**UNBALANCED, "effects": "time", "lee_yu": True}, {"lee_yu": False}, "effects take 3%"),
    ("ols", {**PANEL, "effects": "unit", "vcov": "HC0", "periods": 26}, {"periods": 25}, "about 2% too small"),
    ("ols", {**PANEL, "effects": "unit", "vcov": "HC3", "periods": 26}, {"periods": 25}, "about 2% too large"),
    ("ols", {**PANEL, "effects": "unit", "vcov": "HC2", "periods": 11}, {"periods": 10}, "T = 10, White's errors"),
    ("ols", {**PANEL, "effects": "unit", "vcov": "HC2", "periods": 2}, {"periods": 3}, "T = 3, White's errors"),
    (
        "dynamic",
        {**PANEL, "periods": 20},
        {"change": lambda data: data.assign(y=data["y"] + 3 * data["period"] * (1 + data["east"]))},
        "spatial cointegration",
    ),
    ("sar", {}, {"vcov": "HC0"}, "rho and lambda are then biased"),
    ("sar", {}, {"fixed": {"rho": 0.1}}, "^rho was held at a given value"),
    ("sar", RANDOM, {"fixed": {"theta": 0.5}}, "^theta was held at a given value"),
    *((name, {}, {"stopped_at": {"lambda": 0.1}}, "^lambda was given") for name in ("sem", "sma", "gm_error")),
    ("sma", {}, {"fixed": {"lambda": 0.1}}, "^lambda was held"),
    ("sar", {**PANEL, "effects": "time"}, {"demean_first": True}, "demeaned before"),
    ("sem", {**PANEL, "effects": "unit"}, {"effects": "random"}, "random effects lie outside"),
    ("sem", RANDOM, {"error_form": "kkp"}, "random effects lie inside"),
    *(
        (
            name,
            {"stopped_at": {key: 0.998}},
            {"stopped_at": {key: 0.9995}},
            f"{key} = 0.9995 is at the boundary .*\\(1\\)",
        )
        for name, key in (("sar", "rho"), ("sem", "lambda"))
    ),
    ("sar", {"w": line(30), "stopped_at": {"rho": -0.998}}, {"stopped_at": {"rho": -0.9995}}, r"boundary .*\(-1\)"),
    ("gm_error", {"lambda_limit": 0.95}, {"lambda_limit": 0.01}, "stopped at lambda_limit"),
    ("gm_error", {}, {"moments": "linear"}, "lambda is from .*, and has no standard error"),
    (
        "gm_error",
        {"w": sp.grid_weights(15, 15, "rook")},
        {"w": sp.grid_weights(13, 13, "rook")},
        "lambda to about ±0.21",
    ),
    (
        "gm_error",
        {"w": sp.grid_weights(15, 15, "rook", style="B")},
        {"w": sp.grid_weights(13, 13, "rook", style="B")},
        "±0.057",
    ),
    *(
        (name, {**own, "stopped_at": {"lambda": 0.9}}, {"stopped_at": {"lambda": 1.1}}, "lambda = 1.1 lies outside")
        for name in ("gs2sls", "gm_error")
        for own in ({}, PANEL)
    ),
    (
        "gs2sls",
        {"m": W.with_style("B"), "stopped_at": {"lambda": 0.1}},
        {"stopped_at": {"lambda": 0.5}},
        "lambda = 0.5 lies outside",
    ),
    (
        "gs2sls",
        {**PANEL, "m": W.with_style("B"), "stopped_at": {"lambda": 0.1}},
        {"stopped_at": {"lambda": 0.5}},
        "lambda = 0.5 lies outside",
    ),
    ("s2sls", {}, {"durbin": True}, "Redundant instruments"),
    ("robust", {"model": "slx"}, {"model": "sar"}, "held at its ML value"),
    ("robust", {"w": sp.grid_weights(20, 20, "rook")}, {"w": line(12)}, "intervals are too narrow"),
    ("robust", {}, {"rules": "yasin2020"}, "1% change"),
]


@pytest.mark.parametrize(("estimator", "plain", "change", "words"), NOTES, ids=[f"{row[0]}:{row[3]}" for row in NOTES])
def test_a_note_comes_where_it_should_and_no_sooner(estimator, plain, change, words):
    any_number = re.sub(r"\d[\d.]*", "[0-9.]+", words)
    assert not says(fit_of(estimator, **plain).notes, any_number)
    assert says(fit_of(estimator, **plain | change).notes, words)


def test_a_note_says_when_rs_error_of_lambda_is_a_fifth_off_the_weighted_one():
    data, noted = simulate(W, 0.3, 0.2), set()
    for seed in range(8):
        weighted = data.assign(size=np.random.default_rng(seed).lognormal(0, 2, W.n))
        usual, profile = (sp.sem(SIMULATED, weighted, W, case_weights="size", vcov=own) for own in (None, "profile"))
        ratio = usual.bse["lambda"] / profile.bse["lambda"]
        is_far = max(ratio, 1 / ratio) >= 1.2
        assert says(usual.cautions, f"ignores the case weights. It is {ratio:.2g} times") == is_far
        noted.add(is_far)
    assert noted == {False, True}


def without_unit_means(data):
    return data.assign(y=data["y"] - (data["y"] - data["x1"] - data["x2"]).groupby(data["unit"]).transform("mean"))


@pytest.mark.parametrize(
    ("estimator", "options", "words"),
    [
        ("ols", {}, "σ²_μ was negative and was set to 0, which gives the pooled fit"),
        ("ols", {"components": "twoway"}, r"σ²_μ was negative and was set to 0\.$"),
        ("ols", {"method": "ml"}, "boundary σ²_μ = 0"),
        ("ols", {"serial": True}, "boundary σ²_μ = 0"),
        ("gm_error", {}, "σ²_μ is negative"),
    ],
    ids=str,
)
def test_effects_without_variance_are_said_to_be_so(estimator, options, words):
    assert not says(fit_of(estimator, **RANDOM, **options).notes, words)
    fit = fit_of(estimator, **RANDOM, **options, change=without_unit_means)
    assert says(fit.notes, words)
    assert fit.statistics["sigma2_mu"] < 0 if estimator == "gm_error" else fit.statistics["sigma2_mu"] == 0


@pytest.mark.parametrize(
    ("estimator", "options", "words"),
    [
        ("sar", {}, "from the information matrix"),
        (
            "sar",
            {**PANEL, "effects": "unit", "lee_yu": True},
            "from the information matrix, after Lee and Yu's transformation",
        ),
        ("mess", {"vcov": "conditional"}, "those of least squares for β.*"),
        ("mess", {}, "from the curvature.*"),
        ("s2sls", {}, "classical, with the residual variance over n-k"),
        ("gm_error", {}, "classical, with the residual variance over n, from the filtered OLS residuals"),
        ("gm_error", {"variance_from": "gls"}, "classical, with the residual variance over n"),
        ("ols", {"case_weights": "size"}, ".* over 27 degrees of freedom"),
        ("ols", {**PANEL, "vcov": "cluster"}, "clustered by unit"),
        (
            "ols",
            {**PANEL, "vcov": "cluster", "cluster": "size", "small_sample": True},
            'clustered by "size", with the small-sample factor',
        ),
        ("ols", {**PANEL, "vcov": "driscoll_kraay", "periods": 15}, ".*up to lag 1"),
        ("ols", {**PANEL, "vcov": "driscoll_kraay", "periods": 16}, ".*up to lag 2"),
        ("ols", HAC, ".*triangular kernel over each unit's 4 nearest"),
        ("ols", {**HAC, "w": line(26)}, ".*each unit's 3 nearest"),
        ("ols", {**HAC, "hac_cutoff": 0.3}, ".*a distance of 0.3"),
        ("robust", {}, "Huber's, widened.*"),
        ("robust", {"rules": "yasin2020"}, "the weighted MSE.*"),
    ],
    ids=str,
)
def test_a_fit_says_how_its_standard_errors_were_made(estimator, options, words):
    assert re.fullmatch(words, fit_of(estimator, **options).se_method)


@pytest.mark.parametrize(
    ("estimator", "options", "ending"),
    [
        ("ols", PANEL, "Linear model, least squares"),
        ("ols", RANDOM, "Swamy-Arora GLS"),
        ("ols", {**RANDOM, "method": "ml"}, "maximum likelihood"),
        ("ols", UNBALANCED, "least squares"),
        ("sar", {**UNBALANCED, "effects": "unit"}, "maximum likelihood"),
        ("sar", {**UNBALANCED, "effects": "unit", "lee_yu": True}, "centred scores"),
        ("s2sls", {}, "Spatial lag model, two-stage least squares"),
    ],
    ids=str,
)
def test_a_title_names_the_method_that_was_used(estimator, options, ending):
    assert fit_of(estimator, **options).title.endswith(ending)


def test_the_instruments_follow_from_the_weights_and_the_moments():
    other, own = random_weights(5, 30), ["Intercept", "x1", "W.x1", "W2.x1"]
    assert list(fit_of("gs2sls", "y ~ x1", m=other).stages["first"].instruments) == own
    assert list(fit_of("gs2sls", "y ~ x1", m=W, moments="homoskedastic").instruments) == own
    assert len(fit_of("gs2sls", "y ~ x1", m=other, moments="homoskedastic").instruments) == len(own) + 3
    binary = W.with_style("B")
    assert "W.Intercept" in fit_of("s2sls", w=binary).instruments
    assert "W.Intercept" not in fit_of("gs2sls", w=binary).instruments
    assert not says(fit_of("gm_error").notes, "^Instruments") and says(fit_of("s2sls").notes, "^Instruments")


def test_the_sparse_path_says_what_it_approximates():
    assert not says(fit_of("sar").notes, "For speed")
    with dense_limit(10):
        for estimator in ("sar", "sem"):
            exact = fit_of(estimator, w=random_weights(4, 30), exact_traces=True)
            assert says(exact.notes, "^For speed, the log-determinant is interpolated .* the maximum.$")
            close(exact.bse, fit_of(estimator).bse, 1e-6)


def expected_size(fit, counted, bias):
    """The chance that |bias + spread t| passes 1.96, by simulation."""
    left = fit.nobs - fit.n_params + 1
    bend = fit.bse.iloc[-1] / (1 - max(fit.params.iloc[-1], 0))
    ratios = bias + np.sqrt(counted / left * (1 + 2 * bend**2)) * np.random.default_rng(0).standard_t(left, 200_000)
    return np.mean(np.abs(ratios) > 1.96)


@pytest.mark.parametrize("estimator", ["sar", "sem"])
@pytest.mark.parametrize(
    ("effects", "periods", "source"),
    [("pooled", 1, "fitted terms"), ("time", 8, "time effects"), ("twoway", 3, "time effects")],
)
def test_the_caution_gives_the_bias_of_the_score_and_the_size_that_follows(estimator, effects, periods, source):
    """The score's mean is n tr(MG) / tr(M) - T tr(G), where M makes the residuals."""
    w = sp.Weights.from_matrix(sum(np.roll(np.eye(24), step, axis=1) for step in (-3, -2, -1, 1, 2, 3)))
    fit = fit_of(estimator, w=w, periods=periods, **({**PANEL, "effects": effects} if periods > 1 else {}))
    n, dense = 24 * periods, w.to_dense()
    dummies = {"time": [np.kron(np.eye(periods), np.ones((24, 1)))], "pooled": []}
    dummies["twoway"] = [*dummies["time"], np.kron(np.ones((periods, 1)), np.eye(24))]
    columns = np.hstack([fit.design.x.reshape(n, -1), *dummies[effects]])
    maker = np.eye(n) - columns @ np.linalg.pinv(columns)
    spread = np.kron(np.eye(periods), dense @ np.linalg.inv(np.eye(24) - fit.params.iloc[-1] * dense))
    bias = (n * np.trace(maker @ spread) / np.trace(maker) - np.trace(spread)) * fit.bse.iloc[-1]
    (caution,) = fit.cautions
    said = re.search(rf"the {source} bias {fit.terms[-1]} down by ([\d.]+) standard errors", caution)
    assert float(said[1]) == pytest.approx(-bias, abs=0.07) if bias < -0.2 else said is None
    assert int(re.search(r"reject about (\d+)%", caution)[1]) == pytest.approx(
        100 * expected_size(fit, n, bias), abs=1.2
    )
    shortfall = 1 - np.trace(maker) / n
    assert (f"σ² is {shortfall:.0%} too low" in caution) == (shortfall > 0.05)
    assert ("with T = " in caution) == (effects == "twoway")
    assert ("lopsided" in caution) == (fit.bse.iloc[-1] / (1 - max(fit.params.iloc[-1], 0)) > 0.15)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"w": line(12)}, r"studentised..\) allows for this"),
        ({**RANDOM, "w": line(6), "periods": 3}, "lee_yu=True is less prone to this"),
        ({**PANEL, "effects": "unit", "periods": 3, "w": line(80)}, "lee_yu=True corrects this"),
        ({**PANEL, "effects": "unit", "periods": 2, "w": line(12)}, "lee_yu=True corrects most of this"),
        ({**PANEL, "effects": "unit", "periods": 2, "w": line(12), "lee_yu": True}, "allows for this"),
        ({**PANEL, "effects": "twoway", "w": W.with_style("B")}, "as lee_yu=True does with row-standardised weights"),
    ],
)
def test_the_caution_names_a_remedy_that_the_model_has(options, remedy):
    assert says(fit_of("sar", **options).cautions, rf"{remedy.replace('..', '.')}\.$")


def test_a_design_that_is_large_enough_gets_no_caution():
    large = sp.grid_weights(20, 20, "rook")
    assert not fit_of("sar", w=large).cautions and not fit_of("sur", w=large, spatial="lag").cautions
    assert not fit_of("sar", **PANEL, effects="twoway", lee_yu=True, w=line(80)).cautions
    assert says(fit_of("sur", w=line(12), spatial="lag").cautions, "^y2: In this design")
    assert not fit_of("sur", w=line(12), method="fgls").cautions
