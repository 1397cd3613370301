"""A study's claims from pasted output. Each printed model goes to the study's model that it is, or to none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from spreplicate.audit.inputs.likeness import disagree, is_fitted, likeness
from spreplicate.audit.read import PrintedModel, Reading, Unread, read_printed_file
from spreplicate.audit.read.claims import Claim
from spreplicate.errors import StudyError, listing

Settings = Mapping[str, Any]
# The term of these tests is the other model that they compare.
_COMPARISONS = ("lr", "hausman")


@dataclass
class Pasted:
    claims: list[Claim] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)
    # By the study's model: its lines as pasted, and the settings that they show
    texts: dict[str, str] = field(default_factory=dict)
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def claims_from_outputs(models: Mapping[str, Settings], folder: Path, shared: Sequence[str]) -> Pasted:
    """`models` are the study's settings by model, and `shared` the files that may hold the output of any of them."""
    own = {name: as_list(model.get("output", ())) for name, model in models.items()}
    files = dict.fromkeys([*(file for files in own.values() for file in files), *shared])
    readings = {file: read_printed_file(folder / file) for file in files}
    pasted = Pasted()
    picks = {
        name: _picks(name, model["output_model"], {file: readings[file] for file in own[name] or shared})
        for name, model in models.items()
        if "output_model" in model
    }
    for file, reading in readings.items():
        owners = [name for name in models if file in own[name]]
        candidates = {name: model for name, model in models.items() if name in owners or file in shared}
        picked = {name: own_picks[file] for name, own_picks in picks.items() if file in own_picks}
        _add(pasted, Path(file).name, reading, _dealt(reading.models, candidates, owners, picked))
    return pasted


def as_list(value: str | Sequence[str]) -> list[str]:
    """A setting that takes one text or several."""
    return [value] if isinstance(value, str) else list(value)


def _picks(name: str, wanted: str | int, readings: Mapping[str, Reading]) -> dict[str, PrintedModel]:
    """The model that output_model names in each file. A position counts from 1."""
    picks = {}
    for file, reading in readings.items():
        titles = [model.name for model in reading.models]
        folded = [title.casefold() for title in titles]
        if wanted in titles:
            picks[file] = reading.models[titles.index(str(wanted))]
        elif folded.count(str(wanted).casefold()) == 1:
            picks[file] = reading.models[folded.index(str(wanted).casefold())]
        elif str(wanted).isdecimal() and 1 <= int(wanted) <= len(titles):
            picks[file] = reading.models[int(wanted) - 1]
    if not picks:
        printed = [model.name for reading in readings.values() for model in reading.models]
        raise StudyError(
            f'[models.{name}] has output_model = "{wanted}", but its output holds {listing(printed) or "no model"}. '
            "Give one of these names, or a position from 1."
        )
    return picks


def _dealt(
    printed: Sequence[PrintedModel],
    models: Mapping[str, Settings],
    owners: Sequence[str],
    picked: Mapping[str, PrintedModel],
) -> dict[str, list[PrintedModel]]:
    """What each of the study's models takes from one file. The `owners` name that file as their own output."""
    fitted = [block for block in printed if is_fitted(block)]
    dealt = {name: [block] for name, block in picked.items()}
    for name in (name for name in owners if name not in dealt):
        # A model's own file with one fit in it is that model's, whatever it turns out to be: the audit judges that.
        if len(printed) == 1 or len(fitted) == 1:
            dealt[name] = list(fitted or printed)
    taken = {block.name for blocks in dealt.values() for block in blocks}
    offers: dict[str, list[tuple[int, PrintedModel]]] = {name: [] for name in models}
    for block in (block for block in printed if block.name not in taken):
        scores = {name: likeness(block, name, model, fitted, name in owners) for name, model in models.items()}
        scores = {name: score for name, score in scores.items() if not (name in dealt and is_fitted(block))}
        best = [name for name, score in scores.items() if score and score == max(scores.values())]
        if len(best) == 1:
            offers[best[0]].append((scores[best[0]], block))
    for name, offered in offers.items():
        for score, block in offered:
            # Prints that contradict each other are not of one model. Only a better likeness decides between them.
            rivals = [other for own, other in offered if own >= score and other is not block]
            if not any(disagree(block, other) for other in [*rivals, *dealt.get(name, [])]):
                dealt.setdefault(name, []).append(block)
    return dealt


def _add(pasted: Pasted, file: str, reading: Reading, dealt: Mapping[str, Sequence[PrintedModel]]) -> None:
    taker = {block.name: name for name, blocks in dealt.items() for block in blocks}
    left = [claim for block in reading.models if block.name not in taker for claim in block.claims]
    for name, blocks in dealt.items():
        for block in blocks:
            pasted.texts[name] = "\n".join(filter(None, (pasted.texts.get(name), block.text)))
            pasted.settings[name] = {**block.settings, **pasted.settings.get(name, {})}
            for claim in block.claims:
                if not (claim.term and claim.quantity.split("_")[0] in _COMPARISONS):
                    pasted.claims.append(replace(claim, model=name))
                elif claim.term in taker:
                    pasted.claims.append(replace(claim, model=name, term=taker[claim.term]))
                else:
                    left.append(claim)
    unread = [*reading.unread, *(_unread(file, claim) for claim in left if not claim.quantity.endswith("stars"))]
    pasted.unread += sorted(unread, key=lambda number: number.line)
    if not reading.models:
        pasted.notes.append(f"{file}: no table of coefficients, impacts or tests was recognised.")
    elif titles := [block.name for block in reading.models if block.name not in taker]:
        pasted.notes.append(
            f"{file}: no model of the study is plainly {listing(titles)}, so the numbers printed there were not "
            f'checked. To check them, add a model with output = "{file}" and output_model = "{titles[0]}".'
        )


def _unread(file: str, claim: Claim) -> Unread:
    context = f"{claim.model}: {claim.quantity} {claim.term}".strip()
    return Unread(file, int(claim.where.removeprefix("line ")), claim.printed, context)
