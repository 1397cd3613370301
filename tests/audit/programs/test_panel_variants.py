"""The search applies a program's variants to other models than they were written for. None may then crash."""

import itertools

import pytest

from spreplicate.audit.compute import quantities
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.programs import PROGRAM_QUANTITIES, elhorst, eviews, plm, splm, spreg_panels, stata_panels, xsmle
from tests.audit.programs.panel_runs import STATES
from tests.support import STUDIES, quietly

pytestmark = quietly
ESTIMATORS, EFFECTS = ("ols", "sar", "sem", "sac", "s2sls"), ("pooled", "twoway", "random")
QUANTITIES = [
    ("se", "Intercept"),
    ("effect_t", "sfe 1"),
    *((name, "") for name in ("loglik", "r2", "corr2", "resid_max", "aic")),
]


@pytest.mark.slow
@pytest.mark.parametrize("program", [elhorst, eviews, plm, splm, spreg_panels, stata_panels, xsmle])
def test_every_variant_gives_a_number_or_a_refusal_for_every_model(program):
    files = {"data": str(STUDIES / "avidati2009/cigarette.csv"), "weights": str(STATES)}
    base = Recipe("main").but(**files, id="state", time="year", formula="log_c ~ log_p")
    lab = Lab(STUDIES, {"main": base})
    recipes = [base.but(estimator=name, effects=effects) for name, effects in itertools.product(ESTIMATORS, EFFECTS)]
    recipes.append(base.but(estimator="ols", effects="random", components="time"))
    accounts = [account for recipe in recipes for account in program.accounts(lab.outcome(recipe))]
    variants = {v for account in accounts for v in (*account.conventions, *account.options, *account.faults)}
    read = {name for variant in variants for name in variant.readers}
    assert read <= {*quantities.QUANTITIES, *PROGRAM_QUANTITIES}
    answers = [
        lab.outcome(recipe.varied([variant])).get(*cell)
        for variant in variants
        if variant.adjust or variant.readers
        for recipe in recipes
        for cell in QUANTITIES
    ]
    assert sum(answer is not None for answer in answers) > len(answers) / 2
