"""The text of a new study.toml, with comments that say what to fill in."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from spreplicate.audit.compute.frozen import thawed
from spreplicate.audit.compute.recipe import Sample
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.inputs.settings import DATA_KEYS, WEIGHTS_KEYS
from spreplicate.audit.programs import key_of
from spreplicate.audit.propose.drafts import USUAL_STYLE, Inputs, Proposal, is_waiting
from spreplicate.audit.propose.policy import AUDIT_SECONDS, time_factor
from spreplicate.audit.propose.sections import Section
from spreplicate.document.escape import plain
from spreplicate.registry import ESTIMATORS

# The keys that every new study shows, each with its comment and an example
_OF_DATA = {
    "file": ("Without data, the numbers are only checked against each other", '"data.xlsx"'),
    "id": ("The column with the ids that the weights use", '"code"'),
    "time": ("The column of periods, in a panel", '"year"'),
    "rounded": ("If the analysis used more decimals than this file has", "true"),
    "missing": ("Leave out units with missing values", '"drop"'),
}
_OF_WEIGHTS = {
    "file": ("GAL, GWT, a matrix, a list of links or a map", '"queen.gal"'),
    "style": ("W is row-standardised, B binary, raw as given", '"W"'),
    "build": ("Or build knn, band, inverse, power or economic weights", '"knn"'),
    "islands": ("Accept units without neighbours", '"allow"'),
}


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_value(key)} = {_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(thawed(value), ensure_ascii=False).replace("\x7f", "\\u007f")


def _setting(key: str, value: object, comment: str = "", example: str = "") -> str:
    """A line of TOML or, without a value, a commented example of it."""
    line = f"# {key} = {example}" if value is None else f"{key} = {_value(value)}"
    return f"{line}  # {plain(comment)}" if comment else line


def _with_names(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The files lie beside the study."""
    return {key: Path(value).name if key in ("data", "weights") and value else value for key, value in settings.items()}


def study_text(name: str, proposal: Proposal) -> str:
    shared = _shared(proposal)
    lines = [*_top(name, proposal, shared), "", "[data]", *_table(shared, DATA_KEYS, _OF_DATA)]
    lines += ["", "[weights]", *_table(shared, WEIGHTS_KEYS, _OF_WEIGHTS), ""]
    lines.append('# One section for each model. Its name goes in the column "model" of the claims.')
    for section in proposal.sections:
        of_model = _model_lines(section, proposal.inputs, shared)
        if is_waiting(section, proposal.inputs.table):
            advice = "# Give this model its formula, and remove the # before its lines."
            of_model = [advice, *(f"# {line.removeprefix('# ')}" for line in of_model)]
        lines += [*of_model, ""]
    return "\n".join([*lines, *_variants(proposal.sections)])


def _shared(proposal: Proposal) -> dict[str, Any]:
    """Without data the audit checks the print against itself, so [data] and [weights] start out as comments."""
    settings = _with_names(proposal.inputs.settings)
    if "data" not in settings:
        settings = {key: value for key, value in settings.items() if key not in DATA_KEYS.values()}
    if "weights" not in settings and "build" not in settings:
        settings = {key: value for key, value in settings.items() if key not in WEIGHTS_KEYS.values()}
    else:
        settings.setdefault("style", USUAL_STYLE)
    # A model cannot take a setting back, so one that some model lacks is left to those that have it.
    unset = {key for section in proposal.sections for key, value in section.settings.items() if value is None}
    return {key: value for key, value in settings.items() if key not in unset}


def _top(name: str, proposal: Proposal, shared: Mapping[str, Any]) -> list[str]:
    inputs, publication = proposal.inputs, proposal.publication
    draft = inputs.draft
    assumed = [key for key in ("style", "missing", "islands") if key in shared and key not in draft.settings]
    if draft.has_map and "weights" in shared and "contiguity" not in draft.settings:
        assumed.append("contiguity")
    if draft.document and draft.data:
        assumed.append("rounded")
    lines = [
        "# State the method as the publication describes it. The audit looks for other causes by itself.",
        _setting("schema", 1),
        _setting("title", name),
        _setting("claims", "claims.csv", "Type each number as printed. Rows left blank are skipped."),
        _setting("alpha", 0.05, "The publication's significance level"),
        _setting("software", draft.software and key_of(draft.software), "Unset, the audit finds it", '"geoda"'),
        _setting("assumed", assumed or None, "Settings that the publication does not state", '["style"]'),
    ]
    if publication and publication.unchecked:
        lines.append(_setting("unchecked", "unchecked.csv", "The numbers that became no claim, each with its reason"))
    if publication and inputs.table is not None:
        seconds = round(AUDIT_SECONDS * time_factor(inputs.table, inputs.recipe.sample.time))
        lines.append(_setting("time_budget", seconds, "Processor seconds for finding causes. Remove it to search on."))
    if publication and proposal.notes:
        lines += ["notes = [", *(f"    {_value(plain(note))}," for note in proposal.notes), "]"]
    return lines


def _table(shared: Mapping[str, Any], keys: Mapping[str, str], shown: Mapping[str, tuple[str, str]]) -> Iterator[str]:
    for key, setting in keys.items():
        if key in shown:
            yield _setting(key, shared.get(setting), *shown[key])
        elif setting in shared:
            yield _setting(key, shared[setting])


def _model_lines(section: Section, inputs: Inputs, shared: Mapping[str, Any]) -> list[str]:
    settings, table = section.settings, inputs.table
    columns = "" if table is None else f"Columns: {', '.join(map(str, table.columns[:40]))}"
    lines = [f"[models.{section.name}]"]
    if section.remark and section.uses_data:
        lines.append(f"# {plain(section.remark)}")
    lines.append(_setting("estimator", settings["estimator"], ", ".join(ESTIMATORS)))
    if settings["estimator"] != "describe":
        lines.append(_setting("formula", settings["formula"], columns, '"y ~ x1 + x2"'))
    if "effects" in settings or (section.printed_as is None and not section.claims):
        lines.append(_setting("effects", settings.get("effects"), "pooled, unit, time, twoway or random", '"unit"'))
    lines += [_setting(key, value) for key, value in _own_settings(section, inputs, shared).items()]
    if section.assumed:
        lines.append(
            _setting("assumed", list(dict.fromkeys(section.assumed)), "Remove each that the publication states")
        )
    if section.claims and table is not None and not section.uses_data:
        lines.append(_setting("use_data", False, "Remove this line and the next when the model has its formula"))
        lines.append(_setting("reason", section.remark))
    if not section.claims:
        pasted, advice = inputs.draft.pasted, "A program's output or a table, in place of typed numbers"
        lines.append(_setting("output", pasted and pasted.name, advice, '"pasted.txt"'))
    if section.printed_as is not None:
        lines.append(_setting("output_model", section.printed_as))
    return lines


def _own_settings(section: Section, inputs: Inputs, shared: Mapping[str, Any]) -> dict[str, Any]:
    """Those in which the model differs from [data] and [weights]."""
    settings = _with_names((inputs.settings if section.uses_data else {}) | section.settings)
    if not settings.get("use_weights", True):
        settings = {key: value for key, value in settings.items() if key not in WEIGHTS_KEYS.values()}
        settings["use_weights"] = "weights" not in shared and "build" not in shared
    own = {}
    for key, value in settings.items():
        is_usual = thawed(value) == thawed(shared.get(key, getattr(Sample, key, None)))
        is_of_no_file = key in WEIGHTS_KEYS.values() and not settings.keys() & {"weights", "build"}
        is_of_no_file |= key in DATA_KEYS.values() and "data" not in settings
        if value is not None and not is_usual and not is_of_no_file and key not in ("estimator", "formula", "effects"):
            own[key] = value
    return own


def _variants(sections: Sequence[Section]) -> Iterator[str]:
    """The accidents in joining that the numbers showed. The audit would find them too, but later."""
    accidents: dict[str, tuple[Variant, list[str]]] = {}
    for section in sections:
        if section.setup and (accident := section.setup.accident):
            accidents.setdefault(accident.key, (accident, []))[1].append(section.name)
    for key, (accident, models) in accidents.items():
        yield f"[variants.{_value(key)}]"
        yield _setting("title", accident.title)
        yield _setting("explanation", accident.explanation)
        yield _setting("models", models)
        yield _setting("set", accident.changes)
        yield ""
