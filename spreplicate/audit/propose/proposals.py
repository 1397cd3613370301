"""A study's models for the tables of a document."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from spreplicate.audit.inputs.likeness import is_about_columns, is_fitted
from spreplicate.audit.programs import recognised
from spreplicate.audit.programs.uncomputed import announced_errors, rests_on_errors
from spreplicate.audit.propose.columns import Inputs
from spreplicate.audit.propose.doubts import doubtful_tests, mark_doubts, mark_other_objects
from spreplicate.audit.propose.formulas import find_formulas, regressor_labels
from spreplicate.audit.propose.labels import with_usual_names
from spreplicate.audit.propose.names import Names
from spreplicate.audit.propose.publication import Publication
from spreplicate.audit.propose.sections import OF_ANY_MODEL, Section, section_name, section_of, shown_estimator
from spreplicate.audit.propose.subsets import grouped_by_rows
from spreplicate.audit.read import PrintedModel
from spreplicate.audit.read.vocabulary import LEAST_SQUARES_TESTS

_CRITERIA = ("aic", "bic", "loglik")
OF_COLUMNS = "These are tests of the data's columns. Nothing in them shows which weights or rows they are of."


def proposed_sections(publication: Publication, given: Mapping[str, Any], inputs: Inputs | None) -> list[Section]:
    sections: dict[str, Section] = {}
    models = [with_usual_names(model) for model in publication.models]
    for model in models:
        name = section_name(model, sections)
        sections[name] = section_of(name, model, given, inputs.table if inputs else None, is_alone=False)
    names = dict(zip((model.name for model in models), sections, strict=True))
    pairs = list(zip(models, sections.values(), strict=True))
    for model, section in pairs:
        _take_claims(model, section, names)
        section.labels = regressor_labels(model)
    # A page break may have cut a table's last lags off. The audit tries that for the table, but not for a comparison.
    doubtful = {section.name for section in sections.values() if isinstance(section.settings.get("durbin"), list)}
    for section in sections.values():
        section.claims = [own for own in section.claims if not (own.quantity.startswith("lr") and own.term in doubtful)]
    if inputs is not None:
        columns = Names(inputs.columns, publication.lines, inputs.dummies)
        for rows, group in grouped_by_rows(pairs, inputs, columns):
            find_formulas(group, rows, columns)
            _join_tests(group)
            _describe_columns(group, rows, columns)
            mark_doubts(group, publication, rows)
        mark_other_objects(pairs)
        for section in list(sections.values()):
            if tests := doubtful_tests(section, sections, is_panel=bool(inputs.time)):
                sections[tests.name] = tests
    return [section for section in sections.values() if section.claims]


def _take_claims(model: PrintedModel, section: Section, names: Mapping[str, str]) -> None:
    """The claims will stand without their text, so what that shows of the program and the errors is settled here."""
    has_other_errors = bool(announced_errors(model.text)) and "vcov" not in section.settings
    for claim in model.claims:
        is_comparison = claim.term in names and claim.quantity.startswith(("lr", "hausman"))
        if not (has_other_errors and rests_on_errors(claim.quantity)):
            section.claims.append(
                replace(claim, model=section.name, term=names[claim.term] if is_comparison else claim.term)
            )
    if len(programs := recognised(model.text)) == 1:
        section.settings["software"] = programs[0]


def _join_tests(pairs: Sequence[tuple[PrintedModel, Section]]) -> None:
    """Tests and criteria in tables of their own are of the document's formula, if it has only one."""
    fits = [section for model, section in pairs if is_fitted(model)]
    ways = {(own.settings["formula"], own.settings.get("effects")) for own in fits}
    if len(ways) != 1 or not fits[0].settings["formula"]:
        return
    called = {section.name for model, section in pairs if model.objects}
    for model, section in pairs:
        is_of_residuals = any(claim.quantity.removesuffix("_p") in LEAST_SQUARES_TESTS for claim in model.claims)
        estimator = shown_estimator(model) or ("ols" if is_of_residuals else None)
        owners = [own for own in fits if own.settings["estimator"] == estimator]
        # Other tests look alike whichever model's residuals they are of.
        is_plain = is_of_residuals or all(claim.quantity in _CRITERIA for claim in model.claims)
        # Where both show R's call, the reader has joined those that are of one fit.
        is_of_another = bool(model.objects) and any(own.name in called for own in owners)
        if is_plain and not is_fitted(model) and not model.is_foreign and not is_of_another and len(owners) == 1:
            owners[0].claims += [replace(claim, model=owners[0].name) for claim in section.claims]
            section.claims = []


def _describe_columns(pairs: Sequence[tuple[PrintedModel, Section]], inputs: Inputs, names: Names) -> None:
    """Tests such as Moran's I of the response need no model, if the data have the columns that they name."""
    for model, section in pairs if inputs.weights is not None and not inputs.time else ():
        if section.settings["formula"] or not section.claims or not is_about_columns(model):
            continue
        columns = {claim.term: names.loosely(claim.term) for claim in section.claims}
        known = {label: term.strip("`") for label, term in columns.items() if term and "(" not in term.split("`")[0]}
        if not known:
            continue
        section.claims = [replace(claim, term=known.get(claim.term, claim.term)) for claim in section.claims]
        kept = {key: value for key, value in section.settings.items() if key in OF_ANY_MODEL}
        section.settings = {**kept, "estimator": "describe", "formula": None}
        section.assumed = list(dict.fromkeys([*(key for key in section.assumed if key in kept), "data", "weights"]))
        section.remark = OF_COLUMNS
