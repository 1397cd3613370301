"""Writing a new study for the user to fill in."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from spreplicate.audit.intake.claims import COLUMNS
from spreplicate.audit.intake.numbering import id_column, map_columns
from spreplicate.audit.intake.readers import Reading, read_printed_file
from spreplicate.audit.intake.sections import Section, sections_of
from spreplicate.audit.programs import SOFTWARE, key_of
from spreplicate.document.escape import csv_text, plain
from spreplicate.errors import StudyError, check_choice, listing, warn
from spreplicate.files import SIDECARS, existing_file, write_whole
from spreplicate.models.by_name import fit_by_name
from spreplicate.registry import ESTIMATORS
from spreplicate.tables.maps import MAP_SUFFIXES
from spreplicate.tables.reading import read_table
from spreplicate.tables.wide import in_long_form
from spreplicate.weights.core import Weights
from spreplicate.weights.io import read_weights

USUAL_STYLE = "W"


@dataclass(frozen=True)
class Draft:
    """What the user has told `init`. Anything left out is assumed, or becomes a placeholder."""

    data: Path | None = None
    weights: Path | None = None
    pasted: Path | None = None
    formula: str | None = None
    estimator: str | None = None
    id: str | None = None
    time: str | None = None
    effects: str | None = None
    style: str | None = None
    map_id: str | None = None
    values: str | None = None
    read_options: Mapping[str, str] = field(default_factory=dict)
    software: str | None = None
    weights_sheet: str | None = None

    @property
    def has_map(self) -> bool:
        return self.weights is not None and self.weights.suffix.lower() in MAP_SUFFIXES


def write_study(folder: Path, draft: Draft) -> list[Path]:
    """Copies the inputs beside the study, so that the folder can be handed on. Nothing is overwritten."""
    if draft.estimator is not None:
        check_choice("The estimator", draft.estimator, [name for name in ESTIMATORS if not ESTIMATORS[name].is_system])
    if draft.software is not None:
        check_choice("The software", key_of(draft.software), SOFTWARE)
    table = in_long_form(read_table(draft.data, **draft.read_options), draft.time)[0] if draft.data else None
    id, map_id, weights = _weights(draft, table)
    sections = _sections(draft, table)
    files = {
        "study.toml": _study_text(folder.resolve().name, draft, id, map_id, table, sections).encode(),
        "claims.csv": _blank_claims(draft, sections, table, weights, id).encode(),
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


def _weights(draft: Draft, table: pd.DataFrame | None) -> tuple[str | None, str | None, Weights | None]:
    """The id columns of the data and of a map, and the weights."""
    id, map_id = draft.id, draft.map_id
    if draft.weights is None:
        return id, map_id, None
    if draft.has_map and table is not None:
        id, map_id = map_columns(table, read_table(draft.weights), id, map_id, draft.time)
    weights = read_weights(
        draft.weights, draft.style or USUAL_STYLE, id=map_id, values=draft.values, sheet=draft.weights_sheet
    )
    if table is not None and not id:
        id = id_column(table, weights, draft.time)
    return id, map_id, weights


def _sections(draft: Draft, table: pd.DataFrame | None) -> list[Section]:
    reading = Reading((), ())
    if draft.pasted:
        reading = read_printed_file(draft.pasted)
        reading.check(draft.pasted.name)
    given = {"estimator": draft.estimator, "formula": draft.formula, "effects": draft.effects, "time": draft.time}
    sections = sections_of(reading.models, given, table)
    if waiting := [section.name for section in sections if _is_waiting(section, table)]:
        warn(f"The formula of {listing(waiting)} could not be told from the print. See the comments in study.toml.")
    if draft.data and not draft.time and any("effects" in model.settings for model in reading.models):
        warn("The output is of a panel. Set time, and each model's effects, in study.toml.")
    return sections


def _is_waiting(section: Section, table: pd.DataFrame | None) -> bool:
    """One of several models that lacks a formula is written as comments, so that the others can be audited."""
    return section.printed_as is not None and table is not None and section.settings["formula"] is None


def _blank_claims(
    draft: Draft, sections: list[Section], table: pd.DataFrame | None, weights: Weights | None, id: str | None
) -> str:
    """Rows for a lone model's usual numbers. Fitting it for its terms also shows at once if the formula is wrong."""
    if len(sections) > 1:
        return csv_text([COLUMNS])
    settings, terms = sections[0].settings, ["Intercept", "x1", "x2", "rho"]
    if table is not None and draft.formula:
        options = {
            "id": id,
            "time": draft.time,
            "effects": settings.get("effects"),
            "islands": "allow",
            "missing": "drop",
        }
        options = {key: value for key, value in options.items() if value}
        terms = fit_by_name(settings["estimator"], draft.formula, table, weights, options).terms.tolist()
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


def _setting(key: str, value: object, comment: str = "", example: str = "") -> str:
    """A line of TOML or, without a value, a commented example of it."""
    line = f"# {key} = {example}" if value is None else f"{key} = {json.dumps(value, ensure_ascii=False)}"
    return f"{line}  # {plain(comment)}" if comment else line


def _study_text(
    name: str, draft: Draft, id: str | None, map_id: str | None, table: pd.DataFrame | None, sections: list[Section]
) -> str:
    # Without data the audit checks the print against itself, so these sections start out as comments.
    data, weights = (file and file.name for file in (draft.data, draft.weights))
    assumed = ["style"] * bool(weights and not draft.style) + ["contiguity"] * draft.has_map
    style = (draft.style or USUAL_STYLE) if weights else None
    of_weights = {"id": map_id, "values": draft.values, "sheet": draft.weights_sheet}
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
        _setting("id", id if data else None, "The column with the ids that the weights use", '"code"'),
        _setting("time", draft.time if data else None, "The column of periods, in a panel", '"year"'),
        *(_setting(key, value) for key, value in draft.read_options.items() if data),
        _setting("rounded", None, "If the analysis used more decimals than this file has", "true"),
        _setting("missing", None, "Leave out units with missing values", '"drop"'),
        "",
        "[weights]",
        _setting("file", weights, "GAL, GWT, a matrix, a list of links or a map", '"queen.gal"'),
        _setting("style", style, "W is row-standardised, B binary, raw as given", '"W"'),
        *(_setting(key, value) for key, value in of_weights.items() if value and weights),
        _setting("build", None, "Or build knn, band, inverse, power or economic weights", '"knn"'),
        _setting("islands", None, "Accept units without neighbours", '"allow"'),
        "",
        '# One section for each model. Its name goes in the column "model" of the claims.',
    ]
    for section in sections:
        own = _model_lines(section, draft, table)
        if _is_waiting(section, table):
            own = [
                "# Give this model its formula, and remove the # before its lines.",
                *(f"# {line.removeprefix('# ')}" for line in own),
            ]
        lines += [*own, ""]
    return "\n".join(lines)


def _model_lines(section: Section, draft: Draft, table: pd.DataFrame | None) -> list[str]:
    settings = section.settings
    columns = "" if table is None else f"Columns: {', '.join(map(str, table.columns[:40]))}"
    lines = [
        f"[models.{section.name}]",
        _setting("estimator", settings["estimator"], ", ".join(ESTIMATORS)),
        _setting("formula", settings["formula"], columns, '"y ~ x1 + x2"'),
    ]
    if "effects" in settings or section.printed_as is None:
        lines.append(_setting("effects", settings.get("effects"), "pooled, unit, time, twoway or random", '"unit"'))
    lines += [_setting(key, value) for key, value in settings.items() if key not in ("estimator", "formula", "effects")]
    if section.assumed:
        lines.append(_setting("assumed", section.assumed, "Remove each that the publication states"))
    pasted = draft.pasted and draft.pasted.name
    lines.append(_setting("output", pasted, "A program's output or a table, in place of typed numbers", '"pasted.txt"'))
    if section.printed_as is not None:
        lines.append(_setting("output_model", section.printed_as))
    return lines
