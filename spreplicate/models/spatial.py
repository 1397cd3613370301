"""The maximum-likelihood family: SAR, SDM, SEM, SDEM and SAC, on cross-sections and panels.

All take the same options:

id, time     the columns of units and of periods; without `id`, rows meet the weights by position
durbin       True, or the terms whose spatial lags join the regressors
effects      "pooled", "unit", "time", "twoway" or "random"
error_form   "baltagi" or "kkp", for random effects with a spatial error
lee_yu       True removes the small-sample bias of fixed effects
demean_first True lags the data after removing time effects, as splm does
vcov         "information", "observed" (the Hessian, as in Stata), "profile" or "conditional"
exact_traces True computes the standard errors' traces exactly above 400 units, at two solves for each unit
fixed        parameters to hold, such as {"rho": 0.2}
stopped_at   like fixed, but reported as estimates: what a search that stopped there would print
missing      "drop" leaves out incomplete units
islands      "allow" accepts units without neighbours
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Unpack

import pandas as pd

from spreplicate.data.design import Durbin, RowOptions, build_design
from spreplicate.errors import check_choice
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.results.likelihood import LikelihoodFit, Specification
from spreplicate.weights.core import Weights


class LikelihoodOptions(RowOptions, total=False):
    time: str | None
    durbin: Durbin
    effects: str
    error_form: str
    lee_yu: bool
    demean_first: bool
    vcov: str | None
    exact_traces: bool
    fixed: Mapping[str, float]
    stopped_at: Mapping[str, float]


def _fit(
    estimator: str, formula: str, data: pd.DataFrame, w: Weights, m: Weights | None, options: Mapping[str, Any]
) -> LikelihoodFit:
    for name in options:
        check_choice("An option", name, sorted(LikelihoodOptions.__optional_keys__))
    of_model = {field.name for field in fields(Specification)}
    design = build_design(formula, data, w, error_weights=m, **{k: v for k, v in options.items() if k not in of_model})
    return fit_likelihood(design, Specification(estimator, **{k: v for k, v in options.items() if k in of_model}))


def sar(formula: str, data: pd.DataFrame, w: Weights, **options: Unpack[LikelihoodOptions]) -> LikelihoodFit:
    """The spatial lag model: y = rho Wy + Xβ + ε."""
    return _fit("sar", formula, data, w, None, options)


def sdm(formula: str, data: pd.DataFrame, w: Weights, **options: Unpack[LikelihoodOptions]) -> LikelihoodFit:
    """The spatial Durbin model: y = rho Wy + Xβ + WXθ + ε."""
    return _fit("sdm", formula, data, w, None, {"durbin": True, **options})


def sem(formula: str, data: pd.DataFrame, w: Weights, **options: Unpack[LikelihoodOptions]) -> LikelihoodFit:
    """The spatial error model: y = Xβ + u, u = lambda Wu + ε."""
    return _fit("sem", formula, data, w, None, options)


def sdem(formula: str, data: pd.DataFrame, w: Weights, **options: Unpack[LikelihoodOptions]) -> LikelihoodFit:
    """The spatial Durbin error model: y = Xβ + WXθ + u, u = lambda Wu + ε."""
    return _fit("sdem", formula, data, w, None, {"durbin": True, **options})


def sac(
    formula: str, data: pd.DataFrame, w: Weights, *, m: Weights | None = None, **options: Unpack[LikelihoodOptions]
) -> LikelihoodFit:
    """y = rho Wy + Xβ + u, u = lambda Mu + ε. M is W unless `m` is given."""
    return _fit("sac", formula, data, w, m, options)
