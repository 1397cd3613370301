"""Each refusal comes where it should, and not one step before."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytest

import spreplicate as sp
from benchmarks.measure import simulate
from spreplicate.models.by_name import defaults_of, fit_by_name, fits_type
from tests.models.small_fits import HAC, RANDOM, UNBALANCED, W, fit_of, grouped, line
from tests.support import PANEL, SIMULATED, quietly

pytestmark = quietly

# An estimator, the options that it takes, the change that it must refuse, and words of the refusal
EDGES = [
    ("ols", {"w": line(4)}, {"w": line(3)}, "3 observations are too few for 3"),
    ("sar", {"w": line(5)}, {"w": line(4)}, "4 observations are too few for 4"),
    *((name, {"w": line(5)}, {"w": line(4)}, "too few for 4") for name in ("sem", "car", "sma", "mess")),
    ("sem", {"w": line(5), "case_weights": "size"}, {"w": line(4)}, "too few for 4"),
    ("sac", {"w": line(6)}, {"w": line(5)}, "too few for 5"),
    ("robust", {"w": line(5), "c": 100}, {"w": line(4)}, "too few for 4"),
    ("ols", {**PANEL, "effects": "unit", "periods": 2, "w": line(3)}, {"w": line(2)}, "4 observations are too few"),
    (
        "ols",
        {**UNBALANCED, "effects": "unit", "periods": 2, "w": line(3)},
        {"w": line(2)},
        "4 observations are too few",
    ),
    ("ols", {**RANDOM, "w": line(4)}, {"w": line(3)}, 'between regression has no degrees.*method="ml"'),
    ("ols", {**RANDOM, "components": "time", "periods": 4}, {"periods": 3}, 'between-periods.*components="unit"'),
    ("s2sls", {"w": line(8)}, {"w": line(7)}, "too few for . instruments"),
    ("sur", {"w": line(5)}, {"w": line(4)}, "2 equations with 3 distinct regressors"),
    ("sur", {"w": line(7), "spatial": "lag"}, {"w": line(6)}, "2 equations with 5 distinct regressors"),
    ("sur", {"w": line(8), "spatial": "lag", "method": "3sls"}, {"w": line(7)}, "7 units are too few"),
    ("dynamic", {**PANEL, "periods": 4}, {"periods": 3}, "at least 4 periods"),
    ("dynamic", {**PANEL, "time_lags": "eta"}, {"time_lags": []}, "time_lags"),
    ("dynamic", {**PANEL, "time_lags": ["tau"]}, {"time_lags": ["tau", "rho"]}, "time_lags"),
    ("dynamic", {**PANEL, "w": W.with_style("B")}, {"effects": "twoway"}, "row-standardised"),
    ("dynamic", {**PANEL, "stopped_at": {"rho": 0.1}}, {"stopped_at": {"tau": 0.1}}, "stopped_at"),
    ("ols", {**PANEL, "serial": True, "periods": 3}, {"periods": 2}, "3 or more periods"),
    ("sem", {**PANEL, "serial": True}, {"effects": "unit"}, "serial=True"),
    ("sem", {**PANEL, "serial": True}, {"lee_yu": True}, "serial=True|lee_yu"),
    ("sem", {**PANEL, "serial": True}, {"demean_first": True}, "serial=True|demean_first"),
    ("ols", {**PANEL, "serial": True}, {"vcov": "HC0"}, "without robust errors"),
    ("ols", {**PANEL, "serial": True}, {"case_weights": "size"}, "case.weights"),
    ("sem", {**PANEL, "serial": True}, {"case_weights": "size"}, "Only one of"),
    ("sem", UNBALANCED, {"serial": True}, "Only one of"),
    ("sem", {**PANEL, "serial": True, "fixed": {"psi": 0.99}}, {"fixed": {"psi": 1.0}}, "psi cannot be held"),
    ("sem", {**PANEL, "serial": True, "fixed": {"psi": -0.99}}, {"fixed": {"psi": -1.0}}, "psi cannot be held"),
    *(
        ("sar", {**RANDOM, "serial": serial, "fixed": {"theta": right}}, {"fixed": {"theta": wrong}}, "theta cannot")
        for serial in (False, True)
        for right, wrong in ((1, 1.01), (0.05, 0), (0.5, -0.5), (0.5, "half"))
    ),
    ("sar", {**RANDOM, "fixed": {"theta": 0.5}}, {"effects": "unit"}, "held parameter"),
    ("sar", {"fixed": {"rho": 0.99}}, {"fixed": {"rho": 1.01}}, "admissible interval"),
    ("sar", {"fixed": {"rho": 0}}, {"fixed": {"rho": "0"}}, "cannot be held"),
    *(
        (
            "sac",
            {"m": W.with_style("B"), **own, "fixed": {"rho": 0.9}},
            {"fixed": {"lambda": 0.9}},
            "lambda cannot be held",
        )
        for own in ({}, {**PANEL, "serial": True})
    ),
    (
        *("sur", {"spatial": "both", "m": W.with_style("B"), "fixed": {("y", "rho"): 0.6}}),
        *({"fixed": {("y", "lambda"): 0.6}}, "lambda cannot be held"),
    ),
    ("sur", {"spatial": "lag", "fixed": {("y", "rho"): 0.1}}, {"equal": "rho"}, "key of fixed"),
    ("sur", {"spatial": "lag"}, {"restrictions": [(("y2", "rho"), 0.1)]}, "restrictions apply to β"),
    ("sur", {"spatial": "lag", "method": "3sls"}, {"spatial": "error"}, "3sls"),
    ("sur", {"spatial": "lag", "method": "3sls"}, {"fixed": {("y", "rho"): 0.1}}, "3sls"),
    *(
        ("sur", {"method": "fgls"}, own, "fgls")
        for own in ({"divisor": "n-1"}, {"spatial": "lag"}, {"equal": "x1"}, {"restrictions": [(("y", "x1"), 1.0)]})
    ),
    ("sur", {}, {"formula": [SIMULATED, "y2 ~ y"]}, "simultaneous"),
    *(
        (
            "sur",
            {"spatial": "lag", "method": method},
            {"change": lambda data: data.assign(x2=W.sparse @ data["y"].to_numpy())},
            "rho is not identified",
        )
        for method in ("ml", "3sls")
    ),
    *(
        ("sur", own, {"change": lambda data: data.assign(y2=2 * data["y"])}, "singular")
        for own in ({"method": "fgls"}, {"spatial": "lag", "method": "3sls"})
    ),
    ("sem", {**RANDOM, "vcov": "information", "error_form": "kkp"}, {"error_form": "baltagi"}, "Baltagi"),
    ("sar", {**PANEL, "effects": "time", "demean_first": True}, {"effects": "unit"}, "demean_first applies"),
    ("sar", {**PANEL, "effects": "time", "demean_first": True}, {"lee_yu": True}, "demean_first applies"),
    ("sar", {**PANEL, "effects": "unit", "lee_yu": True}, {"effects": "pooled"}, "lee_yu applies"),
    *(
        (
            "sar",
            {**PANEL, "effects": "unit", "lee_yu": True, "w": W.with_style("B")},
            {"effects": own},
            "row-standardised",
        )
        for own in ("time", "twoway")
    ),
    ("sar", {"vcov": "HC1"}, {"vcov": "HC3"}, "not offered for maximum likelihood"),
    ("sar", {**RANDOM, "vcov": "cluster"}, {"vcov": "HC0"}, "tie the periods"),
    ("sar", {**RANDOM, "vcov": "cluster"}, {"vcov": "driscoll_kraay"}, "tie the periods"),
    ("sar", {**PANEL, "vcov": "cluster", "cluster": "size"}, {"cluster": "period"}, "whole units"),
    ("sar", {**UNBALANCED, "vcov": "observed"}, {"vcov": "information"}, "unbalanced"),
    ("sar", {**UNBALANCED, "vcov": "profile"}, {"vcov": "HC0"}, "unbalanced"),
    ("ols", {**UNBALANCED, "vcov": "HC0"}, {"vcov": "driscoll_kraay"}, "unbalanced"),
    ("sar", {**UNBALANCED, "effects": "time"}, {"demean_first": True}, "demean_first"),
    *(
        ("sar", {**UNBALANCED, "effects": "unit", "lee_yu": True}, own, "lee_yu")
        for own in ({"effects": "pooled"}, {"fixed": {"rho": 0.1}}, {"stopped_at": {"rho": 0.1}})
    ),
    (
        *(
            "ols",
            {**UNBALANCED, "periods": 4, "change": lambda data: data[(data.index % 30 < 15) == (data["period"] < 2)]},
        ),
        *({"effects": "twoway"}, "share no unit"),
    ),
    ("ols", {**UNBALANCED, "formula": "y ~ x1 + east"}, {"effects": "unit"}, "aliased.*: east"),
    ("ols", UNBALANCED, {"change": lambda data: data.assign(y=data["x1"])}, "exactly"),
    ("ols", {**PANEL, "formula": "y ~ x1 + east"}, {"effects": "unit"}, "once the unit effects.*: east. Remove"),
    ("slx", {**PANEL, "formula": "y ~ x1 + period", "durbin": ["x1"]}, {"durbin": True}, "lag.period. Choose"),
    ("ols", {}, {"change": lambda data: data.assign(y=data["x1"])}, "perfectly"),
    *(
        (name, {}, {"change": lambda data: data.assign(x2=W.sparse @ data["y"].to_numpy())}, "rho is not identified")
        for name in ("sar", "mess", "s2sls", "robust")
    ),
    *(
        (name, RANDOM, {"change": lambda data: data.assign(y=data["x1"] + data["east"])}, "does not vary within units")
        for name in ("ols", "sem")
    ),
    *((name, {"effects": "pooled"}, {"effects": "unit"}, "needs a panel") for name in ("ols", "s2sls")),
    ("ols", {"case_weights": "size"}, {"change": lambda data: data.assign(size=data["size"] - 1)}, "positive"),
    ("ols", {"case_weights": "east", **PANEL}, {"effects": "unit"}, "case_weights"),
    ("sem", {"case_weights": "size"}, PANEL, "case_weights"),
    ("ols", {"vcov": "cluster", "cluster": "group", "change": grouped(2)}, {"change": grouped(1)}, "one value"),
    ("ols", {**PANEL, "vcov": "driscoll_kraay", "periods": 3}, {"periods": 2}, "at least 3 periods"),
    ("ols", {**PANEL, "vcov": "driscoll_kraay", "max_lag": 4}, {"max_lag": 5}, "from 0 to 4"),
    ("ols", {**PANEL, "vcov": "driscoll_kraay", "max_lag": 0}, {"max_lag": -1}, "from 0 to 4"),
    ("ols", {**PANEL, "vcov": "driscoll_kraay", "max_lag": 1}, {"vcov": "cluster"}, "max_lag belongs"),
    ("ols", HAC, {"hac_coordinates": ["east", "north", "size"]}, "two columns"),
    ("ols", HAC, {"hac_coordinates": "xy"}, "two columns"),
    ("ols", HAC, PANEL, "cross-section"),
    ("ols", {**HAC, "hac_neighbours": 29}, {"hac_neighbours": 30}, "too wide"),
    ("ols", {**HAC, "hac_cutoff": 0.2}, {"hac_neighbours": 3}, "not both"),
    *(("ols", {**HAC, "hac_cutoff": 0.2}, {"hac_cutoff": own}, "positive hac_cutoff") for own in (0, -0.5, np.inf)),
    ("mess", {"series_terms": 2}, {"series_terms": 2.5}, "whole number"),
    ("mess", {"series_terms": 10}, {"series_terms": 1000}, "whole number"),
    *(("robust", {"psi": "huber", "c": 0.9}, {"c": own}, "positive number") for own in (0, -0.5, "1")),
    ("gm_error", {"lambda_limit": 0.5}, {"lambda_limit": -0.5}, "positive"),
    ("gm_error", {"stopped_at": {"lambda": 0.1}}, {"stopped_at": {"lambda": np.inf}}, "finite"),
    ("gm_error", {"moments": "homoskedastic"}, {"fixed": {"lambda": 0.1}}, "leave out fixed"),
    ("gm_error", {"fixed": {"lambda": 0.1}}, {"fixed": {"rho": 0.1}}, "key of fixed"),
    *(("gm_error", {}, own, "two-step GMM") for own in ({"zero_diagonal": True}, {"covariance_at": "mixed"})),
    ("gm_error", {"stopped_at": {"lambda": 0.99}}, {"stopped_at": {"lambda": 1.0}}, "removes a regressor"),
    *(
        ("gm_error", {**RANDOM, "moments": own}, {"effects": "unit"}, "weighs the moments")
        for own in ("weights", "fullweights")
    ),
    ("gm_error", {**PANEL, "stopped_at": {"lambda": 0.1}}, {"stopped_at": {"rho": 0.1}}, "stopped_at"),
    *(
        (name, PANEL, own, "not offered for a panel")
        for name in ("gs2sls", "gm_error")
        for own in ({"reweight": True}, {"lag_instruments": True}, {"covariance_at": "mixed"})
    ),
    ("gs2sls", {**PANEL, "filter_exogenous": True}, {"filter_exogenous": False}, "not offered for a panel"),
]


@pytest.mark.parametrize(
    ("estimator", "accepted", "change", "message"), EDGES, ids=[f"{row[0]}:{row[3]}" for row in EDGES]
)
def test_a_refusal_comes_where_it_should_and_no_sooner(estimator, accepted, change, message):
    assert np.isfinite(fit_of(estimator, **accepted).params).all()
    with pytest.raises(sp.SpreplicateError, match=message):
        fit_of(estimator, **accepted | change)


@pytest.mark.parametrize(
    ("hint", "right", "wrong"),
    [
        (float, [1, 0.5], [True, "1", None]),
        (int, [1], [0.5, True]),
        (bool, [True], [1, "yes"]),
        (str | None, ["a", None], [1]),
        (Any, [1, None], []),
        (Sequence[str], [["a"], ("a", "b"), []], ["a", ["a", 1]]),
        (Mapping[str, float], [{"rho": 1}, {}], [{"rho": "1"}, {1: 1.0}, ["rho"]]),
    ],
    ids=str,
)
def test_an_option_from_a_file_must_have_its_type(hint, right, wrong):
    assert all(fits_type(value, hint) for value in right) and not any(fits_type(value, hint) for value in wrong)


def test_an_estimator_by_name_refuses_what_it_does_not_offer():
    for options, message in (
        ({"lee_you": True}, "no option.*lee_yu"),
        ({"lee_yu": "yes"}, "cannot be"),
        ({"w": 1}, "no option"),
    ):
        with pytest.raises(sp.OptionError, match=message):
            fit_by_name("sar", SIMULATED, simulate(W), W, options)


def test_lagged_regressors_are_asked_for_except_in_the_durbin_models():
    with_lags = {
        name
        for name in (
            "slx",
            "sar",
            "sdm",
            "sem",
            "sdem",
            "sac",
            "car",
            "sma",
            "mess",
            "dynamic",
            "s2sls",
            "gs2sls",
            "gm_error",
            "ols_wy",
            "sur",
        )
        if defaults_of(name)["durbin"]
    }
    assert with_lags == {"slx", "sdm", "sdem"}
    assert ["lag.x1" in fit_of("robust", model=model).terms for model in ("slx", "sar", "sdm")] == [True, False, True]
