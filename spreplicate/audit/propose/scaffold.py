"""Writing a new study for the user to fill in."""

import os
from pathlib import Path

from spreplicate.audit.inputs.unchecked import unchecked_text
from spreplicate.audit.propose.drafts import Draft, Proposal
from spreplicate.audit.propose.study_text import study_text
from spreplicate.audit.read.claims import COLUMNS, claims_text
from spreplicate.document.escape import csv_text
from spreplicate.errors import StudyError
from spreplicate.files import SIDECARS, existing_file, write_whole


def write_study(folder: Path, proposal: Proposal) -> list[Path]:
    """Copies the inputs beside the study, so that the folder can be handed on. Nothing is overwritten."""
    draft, claims = proposal.inputs.draft, [claim for section in proposal.sections for claim in section.claims]
    files = {
        "study.toml": study_text(draft.document.stem if draft.document else folder.resolve().name, proposal).encode(),
        "claims.csv": (claims_text(claims) if claims else _blank_claims(proposal)).encode(),
    }
    if proposal.publication and proposal.publication.unchecked:
        files["unchecked.csv"] = unchecked_text(proposal.publication.unchecked).encode()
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
    inputs, sections = proposal.inputs, proposal.sections
    if len(sections) != 1:
        return csv_text([COLUMNS])
    terms = ["Intercept", "x1", "x2", "rho"]
    if inputs.draft.data and inputs.draft.formula:
        recipe = inputs.recipe.but(**sections[0].settings, islands="allow", missing="drop")
        terms = inputs.lab.fit(recipe).terms.tolist()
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
