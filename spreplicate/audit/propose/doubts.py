"""What a document may say of a table that we did not read. It is listed as assumed, so that it accuses nobody."""

from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import combinations

from spreplicate.audit.inputs.likeness import disagree, is_fitted, printed_rows
from spreplicate.audit.propose.columns import Inputs
from spreplicate.audit.propose.publication import Publication
from spreplicate.audit.propose.sections import Section
from spreplicate.audit.read import PrintedModel
from spreplicate.audit.read.vocabulary import LEAST_SQUARES_TESTS

OF_TESTS = "These tests may be of other weights or effects than the table of estimates is."


def mark_doubts(pairs: Sequence[tuple[PrintedModel, Section]], publication: Publication, inputs: Inputs) -> None:
    held = [(model, section) for model, section in pairs if section.settings["formula"]]
    # Two tables of one model, with other numbers, differ in something that was not read: the weights, or the rows.
    has_rivals = any(
        _model_of(first) == _model_of(second) and disagree(one, other)
        for (one, first), (other, second) in combinations(held, 2)
    )
    for model, section in held:
        used = [name for name in inputs.columns if name in section.settings["formula"]]
        has_gaps = bool(inputs.table[used].isna().any(axis=None))
        doubts = {
            "terms": model.name in publication.incomplete and not model.formula,
            "data": has_rivals or has_gaps or printed_rows(model) not in (None, len(inputs.table)),
            "weights": inputs.weights is not None and (has_rivals or inputs.lacks_units or not is_fitted(model)),
        }
        section.assumed += [key for key, is_doubted in doubts.items() if is_doubted and key not in section.assumed]


def mark_other_objects(pairs: Sequence[tuple[PrintedModel, Section]]) -> None:
    """Where R's calls name several data sets, or several weights, the one file can be only one of them."""
    held = [(model, section) for model, section in pairs if section.settings["formula"]]
    for key in ("data", "weights"):
        if len({model.objects[key] for model, _ in held if key in model.objects}) > 1:
            for section in (section for _, section in held if key not in section.assumed):
                section.assumed.append(key)


def _model_of(section: Section) -> tuple[object, ...]:
    response, _, right = section.settings["formula"].replace(" ", "").partition("~")
    options = {key: value for key, value in section.settings.items() if key not in ("formula", "terms", "software")}
    return response, set(right.split("+")), options


def doubtful_tests(section: Section, taken: Container[str], *, is_panel: bool) -> Section | None:
    """Takes the spatial tests out of a least-squares model, whose estimates show neither their weights nor effects."""
    if section.settings["estimator"] != "ols" or not section.settings["formula"]:
        return None
    spatial = ("moran", *LEAST_SQUARES_TESTS)
    tests = [claim for claim in section.claims if claim.quantity.startswith(spatial)]
    if not tests or not (is_panel or "weights" in section.assumed):
        return None
    name = f"{section.name}_tests"
    while name in taken:
        name += "_"
    section.claims = [claim for claim in section.claims if claim not in tests]
    assumed = list(dict.fromkeys([*section.assumed, "weights", *["effects"] * is_panel]))
    claims = [replace(claim, model=name) for claim in tests]
    return replace(section, name=name, settings=dict(section.settings), assumed=assumed, claims=claims, remark=OF_TESTS)
