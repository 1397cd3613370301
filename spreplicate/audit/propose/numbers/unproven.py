"""The tables that no proven model gives. One is still held against the data if it names its model, or comes near one.

The audit then looks for a program's approximation, or for a slip. It accuses such a table only where the document
leaves no doubt of its rows, its columns and its weights.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

from spreplicate.audit.compute.frozen import FrozenMap
from spreplicate.audit.inputs.likeness import disagree, printed_rows
from spreplicate.audit.propose.candidates import Candidate, Setup
from spreplicate.audit.propose.models.estimates import role_of
from spreplicate.audit.propose.models.nearest import paired
from spreplicate.audit.propose.models.stated import Stated, slope_labels
from spreplicate.audit.propose.models.verification import Trial, Verifier
from spreplicate.audit.propose.numbers.known import Known
from spreplicate.audit.propose.policy import MARGIN, NEAR_SHARE, NEAREST_MARGIN
from spreplicate.design.formula import Formula
from spreplicate.errors import SpreplicateError
from spreplicate.registry import ESTIMATORS

# A table of so many times more rows than the data, or fewer, could come near them only by chance.
SIZES_APART = 1.5


@dataclass(frozen=True)
class Held:
    model: Known
    # The term of each label whose estimate is nearest
    terms: dict[str, str]
    # What the study can only assume: "terms", "data" or "weights"
    doubts: list[str]
    is_stated: bool


@dataclass(frozen=True)
class _Nearness:
    trial: Trial
    pairs: dict[str, tuple[str, float]]
    surplus: float

    @property
    def is_near(self) -> bool:
        return bool(self.pairs) and median(digits for _, digits in self.pairs.values()) >= -math.log10(NEAR_SHARE)


def held_against(table: Stated, others: Sequence[Stated], verifier: Verifier) -> Held | None:
    formula = verifier.in_proven_units(table.formula)
    others = [replace(other, formula=verifier.in_proven_units(other.formula)) for other in others]
    table = replace(table, formula=formula)
    if table.formula and table.estimator:
        _try_as_stated(table, verifier)
    found = [_nearness(table, trial, verifier) for trial in verifier.trials.values() if trial and _suits(table, trial)]
    found.sort(key=lambda nearness: -nearness.surplus)
    stated = next((nearness for nearness in found if nearness.trial.candidate.formula == table.formula), None)
    if stated and not table.estimator and not stated.is_near:
        stated = None  # An unknown method is never tried as least squares and then blamed.
    nearest = next((nearness for nearness in found if _is_of_this_size(table, nearness.trial, verifier)), None)
    least = 0.0 if verifier.setups.has_only(len(slope_labels(table.model))) else NEAREST_MARGIN
    if nearest and nearest.surplus >= (max(MARGIN, stated.surplus + MARGIN) if stated else least):
        chosen = nearest
    elif stated:
        chosen = stated
    else:
        return None
    values = {cell: [value] for cell, value in chosen.trial.values.items()}
    terms = {label: term for label, (term, _) in chosen.pairs.items()}
    if chosen is not stated and chosen.surplus >= MARGIN and _names_its_terms(table, terms):
        # The labels give the regressors, and the numbers leave no doubt of the response.
        table, stated = replace(table, formula=chosen.trial.candidate.formula, is_spelt_out=True), chosen
        others = [replace(other, formula=table.formula) if other.terms == table.terms else other for other in others]
    doubts = _doubts(table, chosen, others, verifier) if chosen is stated else ["terms", "data", "weights"]
    return Held(Known(chosen.trial.candidate, values), terms, doubts, chosen is stated)


def _names_its_terms(table: Stated, terms: Mapping[str, str]) -> bool:
    return all(table.terms.get(label, "").strip("`") == terms.get(label) for label in slope_labels(table.model))


def refusal_of(table: Stated, verifier: Verifier) -> str:
    """Why the data cannot serve the formula that a table spells out, as with the logarithm of a zero."""
    if not table.formula:
        return ""
    try:
        verifier.outcome(Candidate(Setup(verifier.setups.rows[0]), "ols", table.formula)).fit  # noqa: B018
    except SpreplicateError as error:
        return str(error)
    return ""


def _try_as_stated(table: Stated, verifier: Verifier) -> None:
    """The search may have run out of time before it came to this table."""
    setups, rows = verifier.setups, verifier.setups.rows[0]
    proven = [trial.candidate.setup for trial in verifier.accepted if trial.candidate.needs_weights]
    setup = Setup(rows) if table.estimator == "ols" else (proven or [setups.usual(rows)])[0]
    verifier.trial(Candidate(setup, table.estimator or "", table.formula, FrozenMap(table.options)))


def _suits(table: Stated, trial: Trial) -> bool:
    """Whether it has the table's estimator and options or, where those are not shown, as many spatial parameters."""
    candidate = trial.candidate
    if candidate.part != "fit" or any(
        candidate.options.get(key, value) != value for key, value in _plain(table).items()
    ):
        return False
    slopes = [term for term in trial.estimates if role_of(term) == "slope"]
    if candidate.formula != table.formula and len(slopes) != len(slope_labels(table.model)):
        return False
    if table.estimator:
        return candidate.estimator == table.estimator
    roles = [role_of(claim.term) for claim in table.model.claims if claim.quantity == "coef"]
    has_lags = any(role_of(term) == "lag" for term in trial.estimates)
    parameters = len(set(roles) & {"rho", "lambda"})
    return len(ESTIMATORS[candidate.estimator].parameters) == parameters and has_lags == ("lag" in roles)


def _plain(table: Stated) -> dict[str, object]:
    return {key: value for key, value in table.options.items() if key == "effects"}


def _nearness(table: Stated, trial: Trial, verifier: Verifier) -> _Nearness:
    printed = {claim.term: claim.readings[0] for claim in table.model.claims if claim.quantity == "coef"}
    pairs: dict[str, tuple[str, float]] = {}
    for roles in (["slope"], ["lag"], ["Intercept"], ["rho", "lambda"]):
        ours = {term: value for term, value in trial.estimates.items() if role_of(term) in roles}
        pairs |= paired({label: number for label, number in printed.items() if role_of(label) in roles}, ours)
    # Labels that name no column could have been paired in any order.
    orders = math.lgamma(len(slope_labels(table.model)) - len(table.terms) + 1) / math.log(10)
    digits = sum(digits for _, digits in pairs.values())
    return _Nearness(trial, pairs, digits - orders - verifier.cost(trial.candidate))


def _is_of_this_size(table: Stated, trial: Trial, verifier: Verifier) -> bool:
    """Below a panel's table, "N" may count the units."""
    outcome, printed = verifier.outcome(trial.candidate), printed_rows(table.model)
    if printed is None:
        return True
    periods, units = outcome.fit.design.y.shape
    return any(size / SIZES_APART < printed < size * SIZES_APART for size in (periods * units, units))


def _doubts(table: Stated, nearness: _Nearness, others: Sequence[Stated], verifier: Verifier) -> list[str]:
    candidate = nearness.trial.candidate
    outcome, rows = verifier.outcome(candidate), verifier.setups.table(candidate.setup)
    # Two tables of one model, with other numbers, differ in something that was not read: the weights, or the rows.
    rivals = [other for other in others if (other.formula, other.estimator) == (table.formula, table.estimator)]
    has_rivals = any(disagree(table.model, other.model) for other in rivals)
    has_gaps = bool(
        rows[[name for name in Formula.parse(table.formula or "").columns if name in rows]].isna().any(axis=None)
    )
    is_sure_of_rows = printed_rows(table.model) in (None, outcome.fit.nobs) and not has_gaps
    # A map allows many weights, and a file of weights only its own.
    sample = outcome.recipe.sample
    is_proven = any(
        trial.candidate.setup == candidate.setup for trial in verifier.accepted if trial.candidate.needs_weights
    )
    is_sure_of_weights = is_proven or not (sample.build or sample.contiguity or sample.regions != "all")
    doubts = {
        "terms": not (table.is_spelt_out and table.estimator and nearness.is_near),
        "data": has_rivals or not is_sure_of_rows or _names_several(others, "data"),
        "weights": candidate.needs_weights
        and (has_rivals or not is_sure_of_weights or _names_several(others, "weights")),
    }
    return [name for name, is_doubted in doubts.items() if is_doubted]


def _names_several(tables: Sequence[Stated], kind: str) -> bool:
    """Where R's calls name several data sets, or several weights, the one file can be only one of them."""
    return len({table.model.objects[kind] for table in tables if kind in table.model.objects}) > 1
