"""Proposing other units for a formula whose t-values are in the document, but whose estimates are not."""

import math
from collections.abc import Iterator

from spreplicate.audit.propose.index import NumberIndex
from spreplicate.audit.propose.models.names import written_terms
from spreplicate.audit.propose.models.verification import Trial
from spreplicate.audit.propose.policy import WHOLE_SHARE
from spreplicate.audit.source.document import Block

# From rupiah to trillions of rupiah, and the other way round
POWERS = sorted(range(-12, 13), key=abs)
# A rescaled estimate and its error must give this many digits together, since many powers are tried.
LEAST_DIGITS = 2.5


def in_other_units(trial: Trial, index: NumberIndex) -> Iterator[str]:
    """Standardised, as common logarithms, or each variable at its own power of ten."""
    hits = [hit for hit in trial.agreement.hits if hit.match.surprise_in_block > 1.5]
    with_ratio = {hit.cell[1] for hit in hits if hit.cell[0] in ("z", "p")}
    with_estimate = {hit.cell[1] for hit in hits if hit.cell[0] == "coef"}
    formula = trial.candidate.formula or ""
    terms, written = list(written_terms(formula)), list(written_terms(formula).values())
    is_simple = bool(terms) and set(terms) <= trial.estimates.keys()
    has_fit = any(hit.cell[0] in ("r2", "f") and hit.match.surprise > 3 for hit in hits)
    is_shown = has_fit or len(with_ratio & set(terms)) >= max(2, WHOLE_SHARE * len(terms))
    if not is_simple or not is_shown or set(terms) <= with_estimate:
        return
    response = formula.partition("~")[0].strip()
    for function in ("scale", "zscore"):
        standardised = [f"{function}({term})" for term in written]
        yield _formula(f"{function}({response})", standardised)
        yield _formula(response, standardised)
    if "log(" in formula:
        yield formula.replace("log(", "log10(")
    blocks = {hit.match.placed.block for hit in hits}
    of_response = _power(trial, "Intercept", index, blocks) or 0
    powers = [_power(trial, term, index, blocks) for term in terms]
    rescaled = [
        _times(term, 0 if power is None else of_response - power) for term, power in zip(written, powers, strict=True)
    ]
    if any(powers) or of_response:
        yield _formula(_times(response, of_response), rescaled)


def _formula(response: str, terms: list[str]) -> str:
    return f"{response} ~ {' + '.join(terms)}"


def _power(trial: Trial, term: str, index: NumberIndex, blocks: set[Block]) -> int | None:
    """The power of ten by which the printed estimate exceeds ours, where its t-value or its fit is printed too."""

    def digits(power: int) -> float:
        values = (trial.values.get((quantity, term), math.nan) * 10.0**power for quantity in ("coef", "se"))
        found = ([match.digits for match in index.find(value) if match.placed.block in blocks] for value in values)
        return sum(max(matches, default=0.0) for matches in found)

    best = max(POWERS, key=digits)
    return best if digits(best) >= LEAST_DIGITS else None


def _times(term: str, power: int) -> str:
    if not power:
        return term
    return f"I({term} {'*' if power > 0 else '/'} {10 ** abs(power)})"
