"""Every program is tried on every study, so none may fail on a model that it was not written for."""

import pytest

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.quantities import QUANTITIES
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.judge.evidence import assess
from spreplicate.audit.programs import PROGRAMS
from spreplicate.audit.read.claims import Claim
from tests.support import INPUTS, STUDIES, quietly

SECTION = {"data": "harviani2008/columbus.csv", "weights": "harviani2008/queen.gal", "id": "POLYID"}
PANEL = {"data": "muhtasib2015/ntb.csv", "weights": "muhtasib2015/queen_printed.csv", "id": "regency", "time": "year"}
ODD = {"style": "B", "weights": str(INPUTS / "columbus_island.gal"), "islands": "allow"}
MODELS = [
    {**SECTION, "estimator": "describe"},
    {**SECTION, "estimator": "ols", "formula": "CRIME ~ INC", "weights": None},
    {**SECTION, "estimator": "sar", "formula": "CRIME ~ 1"},
    {**SECTION, "estimator": "sur", "formulas": ["CRIME ~ INC", "HOVAL ~ INC + X"], "spatial": "lag"},
    {**SECTION, "estimator": "sem", "formula": "CRIME ~ INC", "fixed": {"lambda": 0.3}},
    {**SECTION, "estimator": "gs2sls", "formula": "CRIME ~ INC + HOVAL", "stage": "first"},
    *(
        {**SECTION, **ODD, "estimator": name, "formula": "CRIME ~ 0 + INC + HOVAL"}
        for name in ("slx", "ols_wy", "sdm", "sdem", "sac", "s2sls", "gs2sls", "gm_error", "robust")
    ),
    {**SECTION, "estimator": "car", "formula": "CRIME ~ INC", "style": "B"},
    {**SECTION, "estimator": "mess", "formula": "CRIME ~ 0 + INC"},
    {**SECTION, "estimator": "sem", "formula": "CRIME ~ INC", "case_weights": "X"},
    {**SECTION, "estimator": "sar", "formula": "CRIME ~ INC", "vcov": "HC0"},
    {**PANEL, "estimator": "ols", "formula": "poverty ~ income", "serial": True},
    {**PANEL, "estimator": "sar", "formula": "poverty ~ income", "missing": "unbalanced", "effects": "unit"},
    *(
        {**PANEL, "estimator": name, "formula": "poverty ~ income", "effects": effects}
        for name, effects in [
            ("ols", "random"), ("slx", "twoway"), ("ols_wy", "unit"), ("sar", "random"), ("sem", "random"),
            ("sdm", "time"), ("sac", "twoway"), ("sdem", "pooled"), ("gs2sls", "random"), ("s2sls", "pooled"),
        ]
    ),
]  # fmt: skip


@pytest.mark.slow
@quietly
@pytest.mark.parametrize("settings", MODELS, ids=lambda own: f"{own['estimator']}-{own.get('effects', '')}")
def test_each_account_gives_a_number_or_a_refusal(settings):
    recipe = Recipe("m").but(**settings)
    lab, term = Lab(STUDIES, {"m": recipe}), "income" if recipe.is_panel else "INC"
    programs = [program for program in PROGRAMS if program.knows(lab.outcome(recipe).family)]
    accounts = [account for program in programs for account in program.accounts(lab.outcome(recipe))]
    tried, given = set(), 0
    for account in accounts:
        extras = [own for own in (*account.options, *account.faults) if own.key not in tried]
        for variants in [account.conventions] * any(own.key not in tried for own in account.conventions) + [
            (*account.conventions, extra) for extra in extras
        ]:
            tried |= {own.key for own in variants}
            names = {*QUANTITIES, *(name for own in variants for name in own.readers)}
            claims = [Claim.of("m", name, own, "0.5", "", "") for name in names for own in ("", term)]
            found = assess(lab, recipe.varied(variants), claims, with_bounds=False)
            given += sum(item.value is not None for item in found.values())
    assert given or not tried
