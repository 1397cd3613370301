"""Labels that no spelling rule matches to a term: the base of a factor, and an author's own names."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities import coefficients, impacts
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.terms import lag_base, match_term, plain
from spreplicate.audit.judge.evidence import Assessment, fitting_share
from spreplicate.audit.read.claims import Claim
from spreplicate.errors import SpreplicateError
from spreplicate.results.fit import Fit
from spreplicate.tables.ids import id_text

# A label is taken for a term only if the numbers under it agree in this many digits.
CONFIRMING_DIGITS = 1.5
# The cost of pairing a label with a term is their estimates' gap in standard errors, up to this.
FAR = 10.0
_OF_A_TERM = {"stars", *coefficients.READERS, *impacts.READERS, "direct_stars", "indirect_stars", "total_stars"}


def _labels(claims: Sequence[Claim]) -> list[str]:
    own = (claim for claim in claims if claim.quantity in _OF_A_TERM and not claim.quantity.startswith("effect"))
    return list(dict.fromkeys(claim.term for claim in own if claim.term))


def _term_or_none(outcome: Outcome, label: str) -> object:
    try:
        return outcome.term(label)
    except SpreplicateError:
        return None


def with_base_levels(lab: Lab, recipe: Recipe, claims: Sequence[Claim]) -> Recipe:
    """Programs sort levels differently. Where ours has no dummy for a level that is printed, the base is another."""
    formula, printed = lab.fit(recipe).design.formula, {plain(label) for label in _labels(claims)}
    bases = dict(recipe.sample.base_levels)
    for factor, levels in (formula.levels or {}).items():
        column, *others = formula.factors[factor].columns
        names = [id_text(level) for level in levels]
        absent = [name for name in names if not {plain(column + name), plain(name)} & printed]
        if not others and absent and names[0] not in absent:
            bases.setdefault(column, min(absent, key=str.casefold))
    return recipe.but(base_levels=bases)


def guessed_terms(outcome: Outcome, claims: Sequence[Claim]) -> dict[str, str]:
    """Each unknown label paired with one of the terms that no label names, so that their estimates are nearest."""
    if not isinstance(fit := outcome.fit, Fit):
        return {}
    named = {label: _term_or_none(outcome, label) for label in _labels(claims)}
    unknown = [label for label, term in named.items() if term is None and not _is_standard(label, fit)]
    columns = {plain(str(name)) for name in outcome.lab.table(outcome.recipe).columns}
    # A table of impacts may label its rows otherwise than the table of coefficients does.
    with_estimate = {claim.term for claim in claims if claim.quantity == "coef"}
    found: dict[str, str] = {}
    for group in ([x for x in unknown if x in with_estimate], [x for x in unknown if x not in with_estimate]):
        taken = {
            term for label, term in named.items() if group and (label in with_estimate) == (group[0] in with_estimate)
        }
        free = [term for term in fit.terms if term not in taken]
        if group and free:
            costs = np.array([[_cost(outcome, claims, label, term, columns) for term in free] for label in group])
            pairs = zip(*linear_sum_assignment(costs), strict=True)
            found |= {group[row]: free[column] for row, column in pairs if costs[row, column] <= FAR}
    return found


def _is_standard(label: str, fit: Fit) -> bool:
    """Whether the label plainly names a term that this model lacks."""
    try:
        return bool(match_term(label, ["Intercept", "rho", "lambda"], fit.design.formula.response.text))
    except SpreplicateError:
        return False


def _cost(outcome: Outcome, claims: Sequence[Claim], label: str, term: str, columns: set[str]) -> float:
    is_spatial = term in ("rho", "lambda") or term.startswith("lag.")
    # Another column of the data is another regressor, unless it is a lag that the author made.
    if not is_spatial and (plain(label) in columns or lag_base(label, marked=True) is not None):
        return 2 * FAR
    own = (claim for claim in claims if claim.term == label and claim.quantity in ("coef", "direct", "vif", "se"))
    claim = next(own, None)
    value = outcome.get(claim.quantity, term) if claim else None
    if claim is None or value is None:
        return FAR
    scale = 1.0 if claim.quantity == "vif" else outcome.get("se", term) or abs(value) or 1.0
    return min(FAR, abs(claim.readings[0].value - value) / scale)


def is_confirmed(label: str, assessment: Assessment) -> bool:
    own = {claim: item for claim, item in assessment.items() if claim.term == label}
    shown = sum(item.digits() for item in own.values() if item.fits)
    return fitting_share(own) >= 0.5 and shown >= CONFIRMING_DIGITS
