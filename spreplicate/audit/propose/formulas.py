"""The formula of a document's table.

A table is held against the data only if its names, or its numbers, show which columns it is of. Any other is checked
against itself, because a wrong guess at its formula would become a false accusation.
"""

import re
from collections.abc import Sequence

from spreplicate.audit.compute.terms import plain, usual_name
from spreplicate.audit.inputs.likeness import is_fitted, printed_rows, slopes
from spreplicate.audit.propose.columns import MARGIN, SWEEPS, Assignment, Estimates, Inputs, by_numbers
from spreplicate.audit.propose.names import Names
from spreplicate.audit.propose.sections import Section, shown_estimator
from spreplicate.audit.read import PrintedModel
from spreplicate.audit.read.vocabulary import TERMS
from spreplicate.registry import ESTIMATORS, is_system

# A table of so many times more rows than the data, or fewer, could agree with them only by chance.
SIZES_APART = 1.5
BY_NUMBERS = "These columns come nearer to the printed estimates than chance would."
NEAREST = "These columns come nearest to the printed estimates, but not by much, so check them."
BY_NAMES = "The columns were chosen by their names. They do not give the printed estimates at once, so check them."
BY_PRINT = "The formula is the one that the output, or you, spelt out."
UNKNOWN = "Its columns could not be told, so its numbers are only checked against each other."
FOREIGN = "Its method is not one that can be refitted here, so its numbers are only checked against each other."


def find_formulas(pairs: Sequence[tuple[PrintedModel, Section]], inputs: Inputs, names: Names) -> None:
    fitted = []
    for model, section in pairs:
        estimator = section.settings["estimator"]
        lacks_weights = inputs.weights is None and estimator != "ols"
        is_foreign = model.is_foreign or is_system(estimator)
        # Impacts or tests alone show no columns, but R's call does.
        is_called = bool(model.formula and model.estimator and section.settings["formula"])
        if is_foreign or lacks_weights or not (is_fitted(model) or is_called):
            section.settings["formula"] = None
            section.remark = FOREIGN if is_foreign else UNKNOWN
        elif section.settings["formula"]:
            section.remark = BY_PRINT
        else:
            fitted.append((model, section))
    spelt_out = {own.settings["formula"].partition("~")[0].strip() for _, own in pairs if own.remark == BY_PRINT}
    _infer(fitted, inputs, names, spelt_out)
    # One formula that the data cannot serve must not stop the audit of the others.
    for _, section in pairs:
        if section.settings["formula"] and (reason := inputs.refusal_of(section.settings["formula"])):
            section.settings["formula"], section.remark = None, f"It is only checked against itself. {reason}"


def _infer(fitted: Sequence[tuple[PrintedModel, Section]], inputs: Inputs, names: Names, spelt_out: set[str]) -> None:
    """By numbers that leave no doubt; or else by names; or else by the numbers that come nearest."""
    found = {section.name: by_own_numbers(model, section, inputs, names, []) for model, section in fitted}
    shown = [own for own in found.values() if own and own.surplus >= MARGIN]
    for model, section in fitted:
        nearest = found[section.name]
        if shown and nearest not in shown:
            nearest = by_own_numbers(model, section, inputs, names, shown) or nearest
        is_sure = nearest is not None and nearest.surplus >= MARGIN
        named = None if is_sure else _by_names(model, names, shown, spelt_out)
        if (assignment := named or nearest) is None:
            section.remark = UNKNOWN
            continue
        assign(section, assignment, BY_NAMES if named else BY_NUMBERS if is_sure else NEAREST)
        effects = {own.effects for own in (shown if named else [assignment])}
        if inputs.time and "effects" not in section.settings and len(effects) == 1:
            section.settings["effects"] = effects.pop()
        has_names = all(names.loosely(label) == term for label, term in assignment.terms.items())
        has_response = is_sure or names.loosely(model.response or "Y") == assignment.response
        if not (has_names and has_response):
            section.assumed.append("terms")


def assign(section: Section, assignment: Assignment, remark: str) -> None:
    section.settings["formula"], section.remark = assignment.formula, remark
    section.assumed = list(dict.fromkeys([*(key for key in section.assumed if key != "terms"), "formula"]))
    terms = {label: term.replace("`", "") for label, term in assignment.terms.items() if plain(label) != plain(term)}
    printed = {claim.term for claim in section.claims}
    lags = {f"lag.{label}": f"lag.{term}" for label, term in terms.items() if f"lag.{label}" in printed}
    if terms:
        section.settings["terms"] = terms | lags
    if isinstance(lagged := section.settings.get("durbin"), list):
        section.settings["durbin"] = [terms.get(label, label) for label in lagged]


def regressor_labels(model: PrintedModel) -> list[str]:
    return [label for label in slopes(model) if usual_name(label) == label]


def by_own_numbers(
    model: PrintedModel, section: Section, inputs: Inputs, names: Names, shown: Sequence[Assignment]
) -> Assignment | None:
    """`shown` are those of the document's other tables. Where they share a label, there is less to choose from."""
    if _is_of_another_size(model, inputs):
        return None
    printed = {claim.term: claim.readings[0] for claim in model.claims if claim.quantity == "coef"}
    usual = {TERMS.get(label) or usual_name(label): value for label, value in printed.items()}
    entry, labels = ESTIMATORS[section.settings["estimator"]], regressor_labels(model)
    spatial = {name: own.value for name, own in usual.items() if name in ("rho", "lambda")}
    if len(spatial) == len(entry.parameters) == 1:  # Authors swap the two letters.
        spatial = dict(zip(entry.parameters, spatial.values(), strict=True))
    estimates = Estimates(
        {label: printed[label] for label in labels},
        usual.get("Intercept"),
        spatial.get("rho", 0.0),
        spatial.get("lambda", 0.0),
        bool(entry.durbin_form_of or section.settings.get("durbin")),
    )
    stated = section.settings.get("effects")
    effects = [stated] if stated in SWEEPS else list(SWEEPS) if inputs.time else ["pooled"]
    exact = {label: term for label in labels if (term := names.exactly(label))}
    loose = {label: term for label in labels if (term := _as_elsewhere(label, shown) or names.loosely(label))}
    response = names.exactly(model.response or "")
    # Loose names narrow the search, but may mislead it. Exact ones stand: if they are wrong, the audit says so.
    starts = [loose] * (loose != exact) + [exact] * (not shown) if labels else []
    found: list[Assignment] = []
    for styled in inputs.styles if spatial else [inputs]:
        found += [own for known in starts for own in by_numbers(styled, estimates, known, response, effects)]
        if sure := [own for own in found if own.surplus >= MARGIN]:
            # Columns that differ only by what the effects sweep out fit alike, and the plainer choice comes first.
            return next(own for own in sure if own.digits > max(other.digits for other in sure) - 0.5)
    return max(found, key=lambda own: own.surplus, default=None)


def _is_of_another_size(model: PrintedModel, inputs: Inputs) -> bool:
    """Below a panel's table, "N" may count the units."""
    rows, printed = len(inputs.table), printed_rows(model)
    sizes = [rows, rows / inputs.table[inputs.time].nunique()] if inputs.time in inputs.table else [rows]
    return printed is not None and not any(size / SIZES_APART < printed < size * SIZES_APART for size in sizes)


def _as_elsewhere(label: str, shown: Sequence[Assignment]) -> str | None:
    """The one term that other tables have shown for this label. Each table numbers its own βs."""
    used = {term for own in shown for other, term in own.terms.items() if plain(other) == plain(label)}
    return used.pop() if len(used) == 1 and not _is_a_beta(label) else None


def _is_a_beta(label: str) -> bool:
    return bool(re.fullmatch(r"(β|b|beta)\d+", plain(label)))


def _by_names(model: PrintedModel, names: Names, shown: Sequence[Assignment], spelt_out: set[str]) -> Assignment | None:
    """The other tables share their labels, and perhaps their one response. Those of calls are `spelt_out`."""
    labels = [label for label in regressor_labels(model) if not _is_a_beta(label)]
    terms = {label: term for label in labels if (term := _as_elsewhere(label, shown) or names.loosely(label))}
    responses = {own.response for own in shown} | spelt_out or {names.loosely("Y") or ""}
    response = names.loosely(model.response) if model.response else responses.pop() if len(responses) == 1 else None
    is_whole = 0 < len({*terms.values()} - {response}) == len(regressor_labels(model))
    # Without a title or a parameter, a table may be of any method.
    return Assignment(response, terms) if response and is_whole and shown_estimator(model) else None
