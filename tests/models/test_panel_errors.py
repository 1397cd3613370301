"""Robust errors beside fixed and random effects, against dummies and against numerical scores."""

from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spreplicate as sp
from spreplicate.numerics.clustered import clustered_covariance
from spreplicate.results.likelihood import likelihood_of
from tests.support import PANEL, SIMULATED, draw_from, quietly, random_weights

pytestmark = quietly
W = random_weights(3, 24)
SLOPES = ["x1", "x2"]
DUMMIES = {"unit": "C(member)", "time": "C(wave)", "twoway": "C(member) + C(wave)"}


def panel(periods, w=W, seed=1):
    data = draw_from(w, seed, periods=periods)
    return data.assign(member=data["unit"], wave=data["period"], row=np.arange(len(data)))


def said(result):
    return " ".join(getattr(result, "all_notes", None) or result.notes)


@pytest.mark.parametrize("effects", DUMMIES)
@pytest.mark.parametrize("vcov", ["HC0", "HC1", "HC2", "HC3"])
@pytest.mark.parametrize("holes", [[], [1, 30, 55, 80]], ids=["balanced", "unbalanced"])
def test_whites_errors_equal_those_with_dummies(effects, vcov, holes):
    data = panel(4).drop(holes)
    options = {"missing": "unbalanced"} if holes else {}
    swept = sp.ols(SIMULATED, data, **PANEL, effects=effects, vcov=vcov, **options)
    explicit = sp.ols(f"{SIMULATED} + {DUMMIES[effects]}", data, vcov=vcov)
    assert_allclose(swept.cov_params(), explicit.cov_params().loc[SLOPES, SLOPES], rtol=1e-8)


@pytest.mark.parametrize("effects", DUMMIES)
@pytest.mark.parametrize(("estimator", "style"), [(sp.sar, "W"), (sp.sem, "W"), (sp.sac, "W"), (sp.sac, "B")])
def test_a_likelihoods_errors_equal_those_with_dummies(estimator, style, effects):
    data, w = panel(3), W.with_style(style)
    swept = estimator(SIMULATED, data, w, **PANEL, effects=effects, vcov="HC1")
    explicit = estimator(f"{SIMULATED} + {DUMMIES[effects]}", data, w, **PANEL, vcov="HC1")
    assert_allclose(swept.bse, explicit.bse[swept.terms], rtol=1e-4)


@pytest.mark.parametrize("vcov", ["HC0", "HC1"])
@pytest.mark.parametrize("estimator", [sp.sar, sp.sem, sp.sac, sp.s2sls])
def test_two_periods_give_the_errors_of_their_difference(estimator, vcov):
    """That cross-section has independent errors and no effects, so its errors need no correction."""
    data, columns = panel(2), ["y", *SLOPES]
    first, second = data[columns].to_numpy().reshape(2, W.n, 3)
    change = estimator(f"{SIMULATED} - 1", pd.DataFrame(second - first, columns=columns), W, vcov=vcov)
    options = {} if estimator is sp.s2sls else {"lee_yu": True}
    fit = estimator(SIMULATED, data, W, **PANEL, effects="unit", vcov=vcov, **options)
    is_uncorrected = vcov == "HC0" and not options
    assert_allclose(fit.bse * np.sqrt(2 if is_uncorrected else 1), change.bse, rtol=1e-4)
    assert ("29% too small" in said(fit)) == is_uncorrected


def test_a_unit_with_one_row_does_not_stop_hc2():
    data = panel(2).drop([0])
    options = {**PANEL, "effects": "unit", "vcov": "HC2", "missing": "unbalanced"}
    assert_allclose(sp.ols(SIMULATED, data, **options).bse, sp.ols(SIMULATED, data.drop([W.n]), **options).bse)


@pytest.mark.parametrize("vcov", ["HC1", "HC2", "HC3"])
def test_without_counting_the_effects_the_errors_are_those_of_demeaned_data(vcov):
    data, columns = panel(2), ["y", *SLOPES]
    demeaned = data[columns] - data.groupby("unit")[columns].transform("mean")
    fit = sp.ols(SIMULATED, data, **PANEL, effects="unit", vcov=vcov, count_effects=False)
    assert_allclose(fit.bse, sp.ols(f"{SIMULATED} - 1", demeaned, vcov=vcov).bse)
    assert "29% too small" in " ".join(fit.to_dict()["notes"])


@pytest.mark.parametrize("options", [{"vcov": "HC1"}, {"vcov": "cluster", "effects": "unit"}])
def test_count_effects_is_refused_where_it_would_do_nothing(options):
    with pytest.raises(sp.OptionError, match="count_effects"):
        sp.ols(SIMULATED, panel(2), **PANEL, **options, count_effects=False)


@pytest.mark.parametrize(
    ("periods", "options", "words"),
    [
        (2, {"vcov": "HC1"}, None),
        (3, {"vcov": "HC1"}, "Stock and Watson"),
        (11, {"vcov": "HC2"}, None),
        (2, {"vcov": "HC3"}, "41% too large"),
        (2, {"vcov": "cluster"}, None),
        (2, {"vcov": "cluster", "cluster": "row"}, "29% too small"),
    ],
)
def test_short_panels_get_the_caution_that_applies(periods, options, words):
    fit = sp.ols(SIMULATED, panel(periods, random_weights(3, 30)), **PANEL, effects="unit", **options)
    assert [words in caution for caution in fit.cautions] == ([True] if words else [])


class DenseRandomEffects:
    """The likelihood of (β, rho, lambda, ln θ, σ²), with the effects inside the error process."""

    def __init__(self, data, w):
        self.periods = len(data) // w.n
        self.x, self.n = np.column_stack([np.ones(len(data)), data[SLOPES]]), w.n
        self.lag = np.kron(np.eye(self.periods), w.to_dense())
        self.means = np.kron(np.full((self.periods,) * 2, 1 / self.periods), np.eye(w.n))

    def operators(self, point):
        identity, (rho, lam, log_theta) = np.eye(len(self.x)), point[3:6]
        return identity - rho * self.lag, (identity - (1 - np.exp(log_theta)) * self.means) @ (
            identity - lam * self.lag
        )

    def loglik(self, responses, point):
        """Of each column of responses."""
        lag, whiten = self.operators(point)
        errors = whiten @ (lag @ responses - (self.x @ point[:3])[:, None])
        squares = np.sum(errors**2, axis=0)
        return np.linalg.slogdet(whiten @ lag)[1] - len(errors) / 2 * np.log(point[6]) - squares / (2 * point[6])

    def sandwich(self, y, point, free):
        """The scores are quadratic in the errors, so they split exactly into terms of one unit and of two."""
        lag, whiten = self.operators(point)
        steps, trend = 1e-4 * np.eye(7)[free], (self.x @ point[:3])[:, None]

        def slopes(function, at):
            return np.array([(function(at + step) - function(at - step)) / 2e-4 for step in steps])

        def scores(errors):
            return slopes(partial(self.loglik, np.linalg.solve(lag, trend + np.linalg.solve(whiten, errors))), point)

        by_unit = whiten @ (lag @ y - trend) * np.tile(np.eye(self.n), (self.periods, 1))
        first, second = np.transpose(list(combinations(range(self.n), 2)))
        constant = scores(np.zeros_like(y))
        single = scores(by_unit) - constant
        pairs = scores(by_unit[:, first] + by_unit[:, second]) - constant - single[:, first] - single[:, second]
        terms = np.hstack([single, pairs])
        terms = terms - np.outer(constant / constant[-1], terms[-1])  # σ² is concentrated out.
        bread = np.linalg.inv(-slopes(partial(slopes, partial(self.loglik, y)), point)[..., 0])[:-1, :-1]
        if 3 not in free:  # Without rho, the library leaves out the terms between β and the rest, whose mean is 0.
            bread[:3], bread[:, :3] = 0, 0
            bread[:3, :3] = point[6] * np.linalg.inv(self.x.T @ whiten.T @ whiten @ self.x)
        return bread @ terms[:-1] @ terms[:-1].T @ bread


@pytest.mark.parametrize(("estimator", "spatial"), [(sp.sar, [3]), (sp.sem, [4]), (sp.sac, [3, 4])])
def test_the_random_effects_sandwich_is_that_of_the_numerical_scores(estimator, spatial):
    w = random_weights(5, 14, "asymmetric")
    data = panel(3, w, seed=2)
    data["y"] += np.tile(2 * np.random.default_rng(0).normal(size=w.n), 3)
    fit = estimator(SIMULATED, data, w, **PANEL, effects="random", error_form="kkp", vcov="cluster")
    point = np.array([*fit.beta, fit.rho, fit.lam, np.log(fit.statistics["theta"]), fit.sigma2])
    dense = DenseRandomEffects(data, w).sandwich(data[["y"]].to_numpy(), point, [0, 1, 2, *spatial, 5, 6])
    scale = np.outer(fit.bse, fit.bse)
    assert_allclose(fit.covariance / scale, dense[:-1, :-1] / scale, atol=1e-4)


def test_the_sandwich_of_equal_shares_is_that_of_each_units_likelihood():
    """This is xsmle's form, in which each unit takes an equal share of the log-determinants."""
    w = random_weights(5, 14, "asymmetric")
    data = panel(3, w, seed=2)
    data["y"] += np.tile(2 * np.random.default_rng(0).normal(size=w.n), 3)
    fit, dense = sp.sar(SIMULATED, data, w, **PANEL, effects="random"), DenseRandomEffects(data, w)
    estimates = np.array([*fit.beta, fit.rho, np.log(fit.statistics["theta"]), fit.sigma2])

    def by_unit(point):
        lag, whiten = dense.operators(np.insert(point, 4, 0))
        errors = (whiten @ (lag @ data["y"].to_numpy() - dense.x @ point[:3])).reshape(3, w.n)
        return np.linalg.slogdet(whiten @ lag)[1] / w.n - np.sum(np.log(point[5]) + errors**2 / point[5], axis=0) / 2

    def slopes(function, point):
        return np.array([(function(point + step) - function(point - step)) / 2e-4 for step in 1e-4 * np.eye(6)])

    influence = np.linalg.solve(slopes(partial(slopes, by_unit), estimates).sum(axis=2), slopes(by_unit, estimates))
    expected = w.n / (w.n - 1) * influence @ influence.T
    errors = np.sqrt(np.diagonal(expected))
    found = clustered_covariance(likelihood_of(fit.design, fit.specification), estimates, errors)
    assert_allclose(found / np.outer(errors, errors), expected / np.outer(errors, errors), atol=1e-3)
