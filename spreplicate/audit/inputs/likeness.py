"""How plainly a printed model is one of a study's: by its name, or by its estimator, response and terms."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from spreplicate.audit.compute.quantities.exploratory import STATISTICS as STATISTICS_OF_COLUMNS
from spreplicate.audit.compute.terms import plain
from spreplicate.audit.read import PrintedModel
from spreplicate.audit.read.blocks import agree
from spreplicate.audit.read.vocabulary import STATISTICS, TERMS, estimator_named, is_bare, key
from spreplicate.registry import ESTIMATORS, is_system

# A name outweighs all the other signs together, and each of these outweighs those after it.
NAME, TERMS_AGREE, ESTIMATOR, RESPONSE, SETTING = 100, 40, 20, 10, 1
# Two prints of one model differ in at most this share of the numbers that both have.
SLIPS = 0.25
# The plain form of each estimator that adds lags of the regressors
_DURBIN = {name: entry.durbin_form_of for name, entry in ESTIMATORS.items() if entry.durbin_form_of}
_DEFAULTS = {"effects": "pooled", "error_form": "baltagi", "vcov": None, "moments": None}


def is_fitted(block: PrintedModel) -> bool:
    """Whether it has a table of coefficients, and not only tests, impacts or measures of fit."""
    return bool(slopes(block)) or any(claim.quantity == "se" for claim in block.claims)


def slopes(block: PrintedModel) -> list[str]:
    terms = dict.fromkeys(claim.term for claim in block.claims if claim.quantity == "coef")
    own = {"dynamic": ("tau", "eta"), "mess": ("alpha",)}.get(block.estimator or "", ())
    own += ("psi",) * ("serial" in block.settings)
    return [term for term in terms if not (TERMS.get(term) or term in own or re.match(r"lag\.|W ?[_*-]|Wy$", term))]


def printed_rows(model: PrintedModel) -> float | None:
    """How many rows the print says that it is of."""
    counts = {claim.quantity: claim.readings[0].value for claim in model.claims if not claim.term}
    if "n" in counts or "df_resid" not in counts or model.settings.get("effects", "pooled") != "pooled":
        return counts.get("n")
    return counts["df_resid"] + len({claim.term for claim in model.claims if claim.quantity == "coef"})


def disagree(first: PrintedModel, second: PrintedModel) -> bool:
    """Whether they have different terms, or differ in more numbers than slips in copying one would explain."""
    if slopes(first) and slopes(second) and set(slopes(first)) != set(slopes(second)):
        return True
    values = {claim.cell: claim.readings for claim in first.claims if not claim.quantity.endswith("stars")}
    differs = [not agree(values[claim.cell], claim.readings) for claim in second.claims if claim.cell in values]
    return sum(differs) > SLIPS * len(differs)


def likeness(
    block: PrintedModel, name: str, model: Mapping[str, Any], fitted: Sequence[PrintedModel], is_own: bool
) -> int:
    """Zero where the print is not, or is not plainly, this model. `fitted` are the fits in the same file."""
    response, _, right = str(model.get("formula", "")).partition("~")
    if block.is_foreign or (block.response and right and not _same(block.response, response)):
        return 0
    estimator = _estimator_agrees(block, model, fitted)
    # A block without a title is called after its estimator, which then says nothing more.
    if key(block.name) == key(name) and (estimator or block.name != block.estimator):
        return NAME
    terms = terms_agree(block, right)
    shown = {setting: block.settings[setting] for setting in _DEFAULTS if setting in block.settings}
    if estimator is False or terms is False or shown.get("effects") not in (None, _effects(model)):
        return 0
    if is_fitted(block) and any(own in block.settings and not model.get(own) for own in ("case_weights", "serial")):
        return 0
    if not is_fitted(block):
        # The reader kept these apart from the file's fits, so they are not of any fit that they could be taken for.
        if any(block.estimator in (other.estimator, None) for other in fitted) and not is_about_columns(block):
            return ESTIMATOR if is_own and len(fitted) == 1 and _is_only_measures(block) else 0
        is_plain = (estimator and (is_bare(block.name) or not fitted)) or (is_own and not block.estimator)
        return ESTIMATOR if is_plain else 0
    has_response = bool(right) and _same(block.response or re.sub(r" \(\d+\)$", "", block.name), response)
    if not (estimator or terms or has_response):
        return 0
    settings: int = sum(
        block.settings.get(setting, usual) == model.get(setting, usual) for setting, usual in _DEFAULTS.items()
    )
    return TERMS_AGREE * bool(terms) + ESTIMATOR * bool(estimator) + RESPONSE * has_response + SETTING * settings


def _effects(model: Mapping[str, Any]) -> str:
    return str(model.get("effects", "unit" if model.get("estimator") == "dynamic" else "pooled"))


def _is_only_measures(block: PrintedModel) -> bool:
    """Measures of fit under no title. In a model's own file, below its only fit, they can be of nothing else."""
    is_untitled = not block.estimator and re.fullmatch(r"model(_\d+)?", block.name)
    return bool(is_untitled) and all(
        STATISTICS.get(claim.quantity) or claim.term in ("rho", "lambda") for claim in block.claims
    )


def is_about_columns(block: PrintedModel) -> bool:
    of_columns = ("moran", "shapiro", "ks", "lillie", "anderson", *STATISTICS_OF_COLUMNS)
    return all(claim.term and claim.quantity.startswith(of_columns) for claim in block.claims)


def _same(printed: str, stated: str) -> bool:
    start, tilde, end = printed.partition("~")  # Stata's short form of a long name
    if tilde:
        return key(stated).startswith(key(start)) and key(stated).endswith(key(end))
    return plain(printed) == plain(stated)


def _estimator_agrees(block: PrintedModel, model: Mapping[str, Any], fitted: Sequence[PrintedModel]) -> bool | None:
    """None where the print does not say."""
    stated = str(model.get("estimator"))
    basic, has_lags = _DURBIN.get(stated, stated), stated in _DURBIN or bool(model.get("durbin"))
    terms = {claim.term for claim in block.claims if claim.quantity == "coef"}
    printed = block.estimator or (None if is_fitted(block) else estimator_named(block.name))
    if basic not in ESTIMATORS:
        return None
    if printed:
        shows_lags = printed in _DURBIN or bool(block.settings.get("durbin"))
        is_least_squares = block.estimator == "ols" and not is_fitted(block) and stated == "slx"
        return _DURBIN.get(printed, printed) == basic and (shows_lags == has_lags or is_least_squares)
    if not is_fitted(block) or is_system(basic):
        return None
    # Untitled, a table still shows which spatial parameters it has. One that shows none may have left them out.
    parameters = terms & {"rho", "lambda"}
    if any(term.startswith("lag.") for term in terms) != has_lags and not any(term[0] == "W" for term in terms):
        return False
    # Only where a neighbouring table shows its own does their absence say anything.
    if not any(claim.term in ("rho", "lambda") for other in (block, *fitted) for claim in other.claims):
        return None
    return None if parameters == set(ESTIMATORS[basic].parameters) else False


def terms_agree(block: PrintedModel, right: str) -> bool | None:
    """None where the labels are the author's own words, which say nothing either way."""
    stated = [term for term in right.split("+") if key(term) not in ("", "0", "1")]
    labels = slopes(block) or (block.formula or "").partition("~")[2].split(" + ")
    # A factor's levels are printed after its name.
    matches = [
        (label, term) for label in labels for term in stated if _same(label, term) or key(label).startswith(key(term))
    ]
    if not matches or re.search(r"[*:]|~ ?\.", right):
        return None
    if len({label for label, _ in matches}) == len(labels) and len({term for _, term in matches}) == len(stated):
        return True
    return None if len(labels) == len(stated) and any(" " in label for label in labels) else False
