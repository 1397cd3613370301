"""A model's numbers under one named account of one program. Nothing is searched for, so no other can stand in."""

import numpy as np

from benchmarks.measure import simulate
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from tests.support import CRIME, INPUTS, SIMULATED, SMOKING, STUDIES

COLUMBUS = {"data": "harviani2008/columbus.csv", "weights": "harviani2008/queen.gal", "id": "POLYID", "formula": CRIME}
BOSTON = {
    "data": str(INPUTS / "boston.csv"),
    "weights": str(INPUTS / "boston.gal"),
    "id": "id",
    "formula": "CMEDV ~ CRIM + RM + LSTAT + NOX",
}
CIGARETTES = {
    "data": "avidati2009/cigarette.csv",
    "weights": "avidati2009/us46_queen.gal",
    "id": "state",
    "time": "year",
    "formula": SMOKING,
}


def plain(inputs, estimator, others=None, **settings):
    """The outcome under the library's defaults. `others` are the settings of the study's other models, by name."""
    recipes = {name: Recipe(name).but(**{**inputs, **own}) for name, own in (others or {}).items()}
    recipes["main"] = Recipe("main").but(**{**inputs, "estimator": estimator, **settings})
    return Lab(STUDIES, recipes).outcome(recipes["main"])


def account_of(program, label, outcome):
    return next(account for account in program.accounts(outcome) if account.label == label)


def under(program, label, outcome, *extras):
    """The outcome as that account reports it. `extras` are the keys of options and faults that the account offers."""
    account = account_of(program, label, outcome)
    offered = {variant.key: variant for variant in (*account.options, *account.faults)}
    return outcome.lab.outcome(outcome.recipe.varied([*account.conventions, *(offered[key] for key in extras)]))


def reach(outcome, key, quantity, term=""):
    """How far below and above our value the noise with this key lets a number lie."""
    variant = next(variant for variant in outcome.recipe.coded if variant.key == key)
    return variant.noise(outcome, (quantity, term))


def values(outcome, names, term=""):
    return [outcome.value(name, term) for name in names.split()]


def simulated(folder, w, periods=1, **process):
    """The inputs of simulated data on these weights, written to the folder."""
    simulate(w, periods=periods, **process).to_csv(folder / "data.csv", index=False)
    w.write(folder / "w.gal")
    inputs = {"data": str(folder / "data.csv"), "weights": str(folder / "w.gal"), "id": "unit", "formula": SIMULATED}
    return inputs | ({"time": "period"} if periods > 1 else {})


def arrays(outcome):
    """y as (periods, units), the regressors with a third axis, and the dense W."""
    design = outcome.lab.fit(outcome.recipe).design
    return design.y, design.x, design.w.to_dense()


def least_squares(x, y):
    """The coefficients, the residuals in y's shape, and the inverse of X'X."""
    flat = x.reshape(-1, x.shape[-1])
    beta = np.linalg.lstsq(flat, y.ravel())[0]
    return beta, y - x @ beta, np.linalg.inv(flat.T @ flat)


def multiplier(w, value):
    return w @ np.linalg.inv(np.eye(len(w)) - value * w)
