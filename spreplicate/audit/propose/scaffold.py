"""Writing a new study for the user to fill in."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from spreplicate.audit.programs import key_of
from spreplicate.audit.propose.drafts import USUAL_STYLE, Draft, Proposal, is_waiting
from spreplicate.audit.propose.sections import Section
from spreplicate.audit.read.claims import COLUMNS, claims_text
from spreplicate.document.escape import csv_text, plain
from spreplicate.errors import StudyError
from spreplicate.files import SIDECARS, existing_file, write_whole
from spreplicate.models.by_name import fit_by_name
from spreplicate.registry import ESTIMATORS


def write_study(folder: Path, proposal: Proposal) -> list[Path]:
    """Copies the inputs beside the study, so that the folder can be handed on. Nothing is overwritten."""
    draft, claims = proposal.draft, [claim for section in proposal.sections for claim in section.claims]
    files = {
        "study.toml": _study_text(draft.document.stem if draft.document else folder.resolve().name, proposal).encode(),
        "claims.csv": (claims_text(claims) if claims else _blank_claims(proposal)).encode(),
    }
    for source in _inputs(draft):
        content, target = source.read_bytes(), folder / source.name
        if files.setdefault(source.name, content) != content:
            raise StudyError(f"Two of the study's files would be named {source.name}. Rename one.")
        if target.is_file() and target.read_bytes() == content:
            del files[source.name]
    if existing := [name for name in files if os.path.lexists(folder / name)]:
        raise StudyError(f"{folder / existing[0]} already exists. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StudyError(f"{folder}: the folder cannot be made ({error.strerror}).") from None
    for name, content in reversed(files.items()):  # The study comes last, so that it never names an absent file.
        write_whole(folder / name, content)
    return [folder / name for name in files]


def _blank_claims(proposal: Proposal) -> str:
    """Rows for a lone model's usual numbers. Fitting it for its terms also shows at once if the formula is wrong."""
    draft, sections, table = proposal.draft, proposal.sections, proposal.table
    if len(sections) > 1:
        return csv_text([COLUMNS])
    settings, terms = sections[0].settings, ["Intercept", "x1", "x2", "rho"]
    if table is not None and draft.formula:
        options = {
            "id": draft.id,
            "time": draft.time,
            "effects": settings.get("effects"),
            "islands": "allow",
            "missing": "drop",
        }
        options = {key: value for key, value in options.items() if value}
        terms = fit_by_name(settings["estimator"], draft.formula, table, proposal.weights, options).terms.tolist()
    cells = [(quantity, term) for term in terms for quantity in ("coef", "se", "p")]
    cells += [(quantity, "") for quantity in ("loglik", "aic", "r2")]
    return csv_text([COLUMNS, *([sections[0].name, *cell, "", ""] for cell in cells)])


def _inputs(draft: Draft) -> list[Path]:
    given = [existing_file(file) for file in (draft.data, draft.weights, draft.pasted) if file]
    beside = [
        other
        for file in given
        if file.suffix.lower() in (".shp", ".dbf")
        for other in sorted(file.parent.iterdir())
        if other.stem.lower() == file.stem.lower() and other.suffix.lower() in SIDECARS[1:] and other.is_file()
    ]
    return list(dict.fromkeys([*given, *beside]))


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_value(key)} = {_value(own)}" for key, own in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _setting(key: str, value: object, comment: str = "", example: str = "") -> str:
    """A line of TOML or, without a value, a commented example of it."""
    line = f"# {key} = {example}" if value is None else f"{key} = {_value(value)}"
    return f"{line}  # {plain(comment)}" if comment else line


def _study_text(name: str, proposal: Proposal) -> str:
    draft, table = proposal.draft, proposal.table
    # Without data the audit checks the print against itself, so these sections start out as comments.
    data, weights = (file and file.name for file in (draft.data, draft.weights))
    assumed = ["style"] * bool(weights and not draft.style) + ["contiguity"] * draft.has_map
    assumed += ["rounded"] * bool(draft.document and data) + list(proposal.assumed)
    style = (draft.style or USUAL_STYLE) if weights else None
    of_weights = {"id": draft.map_id, "values": draft.values, "sheet": draft.weights_sheet}
    lines = [
        "# State the method as the publication describes it. The audit looks for other causes by itself.",
        _setting("schema", 1),
        _setting("title", name),
        _setting("claims", "claims.csv", "Type each number as printed. Rows left blank are skipped."),
        _setting("alpha", 0.05, "The publication's significance level"),
        _setting("software", draft.software and key_of(draft.software), "Unset, the audit finds it", '"geoda"'),
        _setting("assumed", assumed or None, "Settings that the publication does not state", '["style"]'),
        "",
        "[data]",
        _setting("file", data, "Without data, the numbers are only checked against each other", '"data.xlsx"'),
        _setting("id", draft.id if data else None, "The column with the ids that the weights use", '"code"'),
        _setting("time", draft.time if data else None, "The column of periods, in a panel", '"year"'),
        *(_setting(key, value) for key, value in draft.read_options.items() if data),
        _setting("rounded", None, "If the analysis used more decimals than this file has", "true"),
        _setting("missing", draft.missing if data else None, "Leave out units with missing values", '"drop"'),
        "",
        "[weights]",
        _setting("file", weights, "GAL, GWT, a matrix, a list of links or a map", '"queen.gal"'),
        _setting("style", style, "W is row-standardised, B binary, raw as given", '"W"'),
        *(_setting(key, value) for key, value in of_weights.items() if value and weights),
        _setting("build", None, "Or build knn, band, inverse, power or economic weights", '"knn"'),
        _setting("islands", draft.islands if weights else None, "Accept units without neighbours", '"allow"'),
        "",
        '# One section for each model. Its name goes in the column "model" of the claims.',
    ]
    for section in proposal.sections:
        own = _model_lines(section, draft, table)
        if is_waiting(section, table):
            own = [
                "# Give this model its formula, and remove the # before its lines.",
                *(f"# {line.removeprefix('# ')}" for line in own),
            ]
        lines += [*own, ""]
    if proposal.publication:
        lines += [*(f"# {plain(line)}" for line in proposal.publication.account()), ""]
    return "\n".join(lines)


def _model_lines(section: Section, draft: Draft, table: pd.DataFrame | None) -> list[str]:
    settings = section.settings
    columns = "" if table is None else f"Columns: {', '.join(map(str, table.columns[:40]))}"
    lines = [
        f"[models.{section.name}]",
        _setting("estimator", settings["estimator"], ", ".join(ESTIMATORS)),
        _setting("formula", settings["formula"], columns, '"y ~ x1 + x2"'),
    ]
    if section.remark:
        lines.insert(1, f"# {plain(section.remark)}")
    if "effects" in settings or (section.printed_as is None and not section.claims):
        lines.append(_setting("effects", settings.get("effects"), "pooled, unit, time, twoway or random", '"unit"'))
    lines += [_setting(key, value) for key, value in settings.items() if key not in ("estimator", "formula", "effects")]
    if section.assumed:
        lines.append(_setting("assumed", section.assumed, "Remove each that the publication states"))
    if section.claims:
        if table is not None and not section.uses_data:
            lines.append(_setting("use_data", False, "Remove this line when the model has its formula"))
        return lines
    pasted = draft.pasted and draft.pasted.name
    lines.append(_setting("output", pasted, "A program's output or a table, in place of typed numbers", '"pasted.txt"'))
    if section.printed_as is not None:
        lines.append(_setting("output_model", section.printed_as))
    return lines
