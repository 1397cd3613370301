"""Proposing the models that are spelt out: by the user, by a printed call, or by labels that name the columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from spreplicate.audit.propose.models.estimates import role_of
from spreplicate.audit.propose.models.names import Names
from spreplicate.audit.propose.sections import section_of, shown_estimator
from spreplicate.audit.read import PrintedModel
from spreplicate.audit.source.document import Number


@dataclass(frozen=True, eq=False)
class Stated:
    """What a table's own words say of its model. Anything that they leave open is None."""

    model: PrintedModel
    estimator: str | None
    options: Mapping[str, Any]
    formula: str | None
    # The term that each label of a slope seems to name
    terms: Mapping[str, str]
    # Whether the formula is the user's, a call's, or made of labels that spell the columns exactly
    is_spelt_out: bool

    @property
    def estimates(self) -> list[Number]:
        return [claim.number for claim in self.model.claims if claim.quantity == "coef" and claim.number]


def slope_labels(model: PrintedModel) -> list[str]:
    labels = dict.fromkeys(claim.term for claim in model.claims if claim.quantity == "coef")
    return [label for label in labels if role_of(label) == "slope"]


def stated_model(model: PrintedModel, given: Mapping[str, Any], table: pd.DataFrame, names: Names) -> Stated:
    """`given` has the user's estimator, formula, effects and time, or None."""
    settings = dict(section_of(model.name, model, given, table, is_alone=False).settings)
    formula = settings.pop("formula")
    del settings["estimator"]
    labels = slope_labels(model)
    terms = {label: term for label in labels if (term := names.loosely(label))}
    estimator = shown_estimator(model) or given["estimator"]
    if formula:
        return Stated(model, estimator, settings, formula, terms, is_spelt_out=True)
    response = names.loosely(model.response or "Y")
    if labels and response and len(set(terms.values()) - {response}) == len(labels):
        formula = f"{response} ~ {' + '.join(terms.values())}"
    return Stated(model, estimator, settings, formula, terms, is_spelt_out=False)
