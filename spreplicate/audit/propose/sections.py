"""The models of a new study: what the user said of them, and what the pasted output adds."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any

import pandas as pd

from spreplicate.audit.compute.terms import plain
from spreplicate.audit.inputs.likeness import is_fitted, slopes, terms_agree
from spreplicate.audit.propose.candidates import Setup
from spreplicate.audit.read import PrintedModel
from spreplicate.audit.read.claims import Claim
from spreplicate.audit.read.vocabulary import TERMS, WORDS, estimator_named
from spreplicate.design.formula import Formula
from spreplicate.errors import SpreplicateError
from spreplicate.models.by_name import options_of
from spreplicate.registry import ESTIMATORS, is_system, likelihood_model

USUAL_ESTIMATOR = "sar"
WITH_LAGS = {entry.durbin_form_of: name for name, entry in ESTIMATORS.items() if entry.durbin_form_of}


@dataclass
class Section:
    name: str
    # The estimator, the formula and any options. A formula that is not known is None.
    settings: dict[str, Any]
    # The settings that the user did not give
    assumed: list[str] = field(default_factory=list)
    # The name of its print, in a file of several models
    printed_as: str | None = None
    # Of a document: the model's numbers, its regressors' labels, and a sentence on how its formula was found
    claims: list[Claim] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    remark: str = ""
    # The rows and weights that its numbers showed, and any accident in joining them
    setup: Setup | None = None

    @property
    def uses_data(self) -> bool:
        return self.settings["formula"] is not None or self.settings["estimator"] == "describe"

    def in_brief(self) -> str:
        if not self.uses_data:
            return "checked only against itself"
        parts = [self.settings["estimator"], self.settings["formula"]]
        if not self.settings["formula"]:
            parts = ["statistics of columns"]
        if effects := self.settings.get("effects"):
            parts.append(f"effects {effects}")
        if self.setup and self.setup.rows.settings:
            parts.append(self.setup.rows.description)
        if self.setup and self.setup.weights:
            parts.append(self.setup.weights.description)
        return ", ".join(parts)


def sections_of(printed: Sequence[PrintedModel], given: Mapping[str, Any], table: pd.DataFrame | None) -> list[Section]:
    """One for each model that was printed. `given` has the user's estimator, formula, effects and time, or None."""
    models = [model for model in printed if _is_a_model(model, printed)]
    if len(models) < 2:
        return [section_of("main", models[0] if models else None, given, table, is_alone=True)]
    sections: dict[str, Section] = {}
    for model in models:
        name = unique_name(model.name, sections)
        sections[name] = section_of(name, model, given, table, is_alone=False)
        sections[name].printed_as = model.name
    return list(sections.values())


def unique_name(title: str, taken: Container[str]) -> str:
    name = re.sub(r"\W+", "_", title, flags=re.A).strip("_")[:40].lower() or "model"
    name = f"model_{name}" if name[0].isdigit() else name
    return next(free for free in chain([name], (f"{name}_{number}" for number in count(2))) if free not in taken)


def _is_a_model(model: PrintedModel, printed: Sequence[PrintedModel]) -> bool:
    """Tests or measures with no coefficients make a model only if they are of an estimator that nothing else has."""
    if model.is_foreign or is_system(model.estimator or ""):
        return False
    estimator = shown_estimator(model)
    return is_fitted(model) or (bool(estimator) and sum(shown_estimator(other) == estimator for other in printed) == 1)


def shown_estimator(model: PrintedModel) -> str | None:
    """The one that the print names, or that its terms show."""
    terms = {claim.term for claim in model.claims if claim.quantity == "coef"}
    found = likelihood_model(tuple(terms & {"rho", "lambda"}))
    if found and any(term.startswith("lag.") for term in terms):
        found = WITH_LAGS.get(found, found)
    named = estimator_named(model.name)
    return model.estimator or found or (named if named != "other" else None)


def section_of(
    name: str, model: PrintedModel | None, given: Mapping[str, Any], table: pd.DataFrame | None, *, is_alone: bool
) -> Section:
    """What the user says of a lone model stands, for the audit to test. Of several, each print comes first."""
    shown = shown_estimator(model) if model else None
    choices = (given["estimator"], shown, USUAL_ESTIMATOR) if is_alone else (shown, given["estimator"], "ols")
    estimator = next(filter(None, choices))
    formula = given["formula"]
    if model and table is not None and not (formula and (is_alone or _is_of(model, formula, table))):
        formula = _formula(model, formula, table)
    settings = {"estimator": estimator, "formula": formula}
    if model and shown == estimator:
        options = {key: value for key, value in model.settings.items() if key in options_of(estimator)}
        settings |= {
            key: value for key, value in options.items() if given["time"] or key not in ("effects", "error_form")
        }
    if given["effects"] and (is_alone or "effects" not in settings):
        settings["effects"] = given["effects"]
    assumed = [key for key, value in settings.items() if value is not None and given.get(key) != value]
    if given["time"] and "effects" not in settings:
        assumed.append("effects")
    return Section(name, settings, assumed)


def _response(model: PrintedModel, table: pd.DataFrame) -> str | None:
    """The response that the print names. esttab puts it above the column, unless it is told otherwise."""
    title = re.sub(r" \(\d+\)$|_\d+$", "", model.name)
    return model.response or next((name for name in (model.name, title) if name in table.columns), None)


def _is_of(model: PrintedModel, formula: str, table: pd.DataFrame) -> bool:
    """Whether the user's one formula can be this model's. Labels in the author's own words can only be counted."""
    response, _, right = formula.partition("~")
    if plain(_response(model, table) or response) != plain(response):
        return False
    agreement, labels = terms_agree(model, right), slopes(model)
    if agreement is None and labels:
        return len(labels) == len(right.split("+")) and not set(labels) & set(table.columns) - set(right.split())
    return agreement is not False


def _formula(model: PrintedModel, stated: str | None, table: pd.DataFrame) -> str | None:
    """The formula that the print spells out, if the data have its columns."""
    response = _response(model, table)
    title = re.sub(r"[\W\d_]", "", model.name)
    # A title in other words may be another response's.
    if response is None and (shown_estimator(model) or not title or WORDS.get(title) == "model"):
        response = (stated or "").partition("~")[0].strip()
    texts = [model.formula, f"{response or ''} ~ {' + '.join(_regressors(model, table))}"]
    # A dot stands for the other columns of the author's table, and ours may have more.
    for text in texts[::-1] if re.search(r"[~+] \.(?!\w)", model.formula or "") else texts:
        formula = re.sub(r"[\w.]+\$", "", text or "")
        try:
            if set(Formula.parse(formula).columns) <= set(table.columns):
                return formula
        except SpreplicateError:
            continue
    return None


def _regressors(model: PrintedModel, table: pd.DataFrame) -> list[str]:
    """A column may be called "cons" or "C". R never calls the constant so, and no table has two constants."""
    labels = list(dict.fromkeys(claim.term for claim in model.claims if claim.quantity == "coef"))
    constants = [label for label in labels if TERMS.get(label) == "Intercept"]
    columns = [label for label in constants if label in table.columns and table[label].nunique() > 1]
    regressors = {*slopes(model), *(columns if model.objects or len(columns) < len(constants) else ())}
    return [label for label in labels if label in regressors]
