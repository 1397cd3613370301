"""Stata cannot be run here. The numbers come from R, or from a dense likelihood that is written out below."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import spreplicate as sp
from tests.audit.programs.panel_runs import STATES, altered, audit_numbers, findings, with_verdict
from tests.support import STUDIES

NAMES = ["log_p", "log_pn", "log_y"]
T, N = 6, 46


@pytest.fixture(scope="module")
def panel():
    w = sp.read_weights(STATES)
    table = pd.read_csv(STUDIES / "avidati2009/cigarette.csv").pivot(index="year", columns="state")
    y, *x = (table[name][w.index].to_numpy() for name in ["log_c", *NAMES])
    return y, np.dstack([*x, np.ones((T, N))]), w.sparse.toarray()


def derivatives(function, point):
    steps = np.diag(1e-4 * np.maximum(np.abs(point), 0.01))
    return np.array([(function(point + step) - function(point - step)) / (2 * step.sum()) for step in steps])


def maximised(by_unit, start):
    """The maximum of a likelihood that is given unit by unit, and its observed and clustered standard errors."""

    def score(point):
        return derivatives(by_unit, point).sum(axis=1)

    rough = optimize.minimize(
        lambda point: -by_unit(point).sum(), start, method="Nelder-Mead", options={"maxfev": 3000}
    )
    point = optimize.root(score, rough.x).x
    inverse = np.linalg.inv(-derivatives(score, point))
    influence = inverse @ derivatives(by_unit, point)
    return point, np.sqrt(np.diag(inverse)), np.sqrt(N / (N - 1) * np.sum(influence**2, axis=1))


@pytest.fixture(scope="module")
def random_lag(panel):
    """The parameters are the slopes, the constant, rho, σ_u and σ_e."""
    y, x, w = panel

    def by_unit(point):
        *beta, rho, sigma_u, sigma_e = point
        u, omega = y - rho * y @ w.T - x @ beta, sigma_u**2 + sigma_e**2 * np.eye(T)
        normal = np.linalg.slogdet(2 * np.pi * omega)[1] + np.sum(u * np.linalg.solve(omega, u), axis=0)
        return T / N * np.linalg.slogdet(np.eye(N) - rho * w)[1] - normal / 2

    point, observed, clustered = maximised(by_unit, [-0.6, 0.15, 0.35, 3, 0.05, 0.15, 0.04])
    return point, observed, clustered, by_unit(point).sum()


def table_of(point, errors):
    names = [*NAMES, "_cons", "rho"]
    return [
        (kind, name, f"{value:.5f}")
        for kind, values in (("coef", point), ("se", errors))
        for name, value in zip(names, values, strict=False)
    ]


@pytest.mark.slow
def test_spxtregress_reports_standard_deviations(tmp_path, random_lag):
    point, errors, _, loglik = random_lag
    rows = [*table_of(point, errors), ("loglik", "", f"{loglik:.4f}")]
    for name, value, error in zip(("sigma_mu", "sigma_eps"), point[-2:], errors[-2:], strict=True):
        upper = value * np.exp(1.959964 * error / value)
        rows += [
            (name + end, "", f"{number:.5f}") for end, number in (("", value), ("_se", error), ("_ci_high", upper))
        ]
    model = {"estimator": "sar", "effects": "random", "software": "stata"}
    assert not with_verdict(audit_numbers(tmp_path, rows, **model), "mismatch", "explained", "uncheckable")
    wrong = audit_numbers(tmp_path, altered(rows, ("sigma_mu_se", "")), budget=10, **model)
    assert with_verdict(wrong, "mismatch") == {("sigma_mu_se", "")}


@pytest.mark.slow
@pytest.mark.parametrize("clustered", [False, True])
def test_xsmle_has_observed_or_clustered_errors(tmp_path, panel, random_lag, clustered):
    (y, x, w), point = panel, random_lag[0]
    predicted = np.linalg.solve(np.eye(N) - point[4] * w, (x @ point[:4]).T).T
    between = np.corrcoef(y.mean(axis=0), predicted.mean(axis=0))[0, 1] ** 2
    rows = [*table_of(point, random_lag[1 + clustered]), ("r2_between", "", f"{between:.4f}")]
    model = {"estimator": "sar", "effects": "random", "software": "xsmle"}
    assert not findings(audit_numbers(tmp_path, rows, **model))
    wrong = audit_numbers(tmp_path, altered(rows, ("se", "log_p")), budget=10, **model)
    assert with_verdict(wrong, "mismatch") == {("se", "log_p")}


def test_spxtregress_transforms_fixed_effects_as_lee_and_yu_do(tmp_path, panel):
    y, x, w = panel
    contrasts = np.linalg.svd(np.ones((T, 1)))[0][:, 1:].T
    y, x = contrasts @ y, np.tensordot(contrasts, x[..., :3], 1)

    def by_unit(point):
        *beta, rho, sigma = point
        squares = np.sum((y - rho * y @ w.T - x @ beta) ** 2, axis=0)
        logdet = np.linalg.slogdet(np.eye(N) - rho * w)[1]
        return (T - 1) * (logdet / N - np.log(2 * np.pi * sigma**2) / 2) - squares / (2 * sigma**2)

    point, errors, _ = maximised(by_unit, [-0.6, 0.15, 0.35, 0.05, 0.04])
    rows = [("se", name, f"{error:.6f}") for name, error in zip([*NAMES, "rho"], errors, strict=False)]
    rows += [("loglik", "", f"{by_unit(point).sum():.4f}"), ("sigma_eps", "", f"{point[-1]:.6f}")]
    assert not findings(audit_numbers(tmp_path, rows, estimator="sar", effects="unit", software="stata"))


@pytest.mark.parametrize(
    ("effects", "errors"),
    [("unit", ["0.0897918", "0.0924176", "0.0674744"]), ("random", ["0.0863614", "0.0918805", "0.0681305"])],
)
def test_xtreg_may_cluster_by_unit(tmp_path, effects, errors):
    """The errors are those of plm's vcovHC, with Stata's factor for small samples."""
    rows = [("se", name, error) for name, error in zip(NAMES, errors, strict=True)]
    study = audit_numbers(tmp_path, rows, estimator="ols", effects=effects, software="stata")
    assert {result.verdict for result in study.claims} == {"match"}


@pytest.mark.parametrize(("errors_away", "is_accused"), [(0.002, False), (0.02, True)])
def test_a_search_may_end_anywhere_within_statas_stopping_rule(tmp_path, errors_away, is_accused):
    """The other numbers have too few digits to show where it ended."""
    data, w = pd.read_csv(STUDIES / "avidati2009/cigarette.csv"), sp.read_weights(STATES)
    fit = sp.sar(f"log_c ~ {' + '.join(NAMES)}", data, w, id="state", time="year", effects="unit", vcov="observed")
    rows = [("coef", name, f"{fit.params[name]:.2f}") for name in NAMES]
    rows.append(("coef", "rho", f"{fit.rho + errors_away * fit.bse['rho']:.7f}"))
    study = audit_numbers(tmp_path, rows, budget=0, estimator="sar", effects="unit", software="xsmle")
    assert with_verdict(study, "mismatch") == ({("coef", "rho")} if is_accused else set())
