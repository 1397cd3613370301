"""Putting a study's R script together."""

import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files as packaged
from itertools import count
from pathlib import Path

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.export.files import Files
from spreplicate.audit.export.links import source_of, styled
from spreplicate.audit.export.plan import Plan, Section
from spreplicate.audit.export.rows import Rows
from spreplicate.design.layout import arrange, placed
from spreplicate.design.matching import with_named_islands
from spreplicate.errors import SpreplicateError
from spreplicate.rcode.text import comment, literal
from spreplicate.tables.columns import Columns
from spreplicate.version import SIGNATURE

_OPENING = (
    "It fits each model of the study in R, as the publication states it and, where the audit found that it was run "
    "otherwise, that way too. It holds no result of spreplicate's. Run it with Rscript, or source it from its folder."
)
# Rscript writes a space in its file's name as ~+~.
_HERE = (
    'script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))',
    'here <- if (length(script)) dirname(gsub("~+~", " ", script, fixed = TRUE)) else "."',
)
_ISLANDS = (
    "# Units without neighbours get a spatial lag of 0.",
    "invisible(spdep::set.ZeroPolicyOption(TRUE))",
    'if (requireNamespace("spatialreg", quietly = TRUE)) invisible(spatialreg::set.ZeroPolicyOption(TRUE))',
)
# A study this many folders above the script, or fewer, is likely to move with it.
_NEARBY = 2


@dataclass(frozen=True)
class Script:
    text: str
    files: Files


def script_of(title: str, plan: Plan, output: Path) -> Script:
    """`output` is where the script will lie."""
    files, numbers, body = Files(plan.lab.folder, output.stem), count(1), []
    for section in plan.sections:
        try:
            lines = _inputs(section, plan.lab, files)
        except SpreplicateError as error:
            plan.absent.setdefault(str(error), []).extend(model.twin.name for model in section.models.values())
            continue
        section.number = next(numbers)
        for model in (model for model in section.models.values() if model.lines()):
            model.number = next(numbers)
            lines += ["", *_part(model.number, model.title, model.lines())]
        sample = section.recipe.sample
        body += ["", *_part(section.number, " with ".join(filter(None, (sample.data, sample.weights))), lines)]
    # Strings and comments hold users' text, which must not decide what is loaded.
    code = re.sub(r'"(?:[^"\\]|\\.)*"|#.*', "", "\n".join(body))
    packages = ["base", *sorted(set(re.findall(r"(\w+)::", code)))]
    has_islands = any(section.recipe.sample.islands == "allow" for section in plan.sections)
    lines = [
        comment(title),
        "#",
        *map(comment, textwrap.wrap(f"Written by {SIGNATURE}. {_OPENING}", 110)),
        *(comment(f"Not here: {', '.join(names)}. {reason}") for reason, names in plan.absent.items()),
        "",
        *_HERE,
        f"study <- {_folder(plan.lab.folder, output)}",
        *_ISLANDS * has_islands,
        *_helpers(f"{code} part( show_versions("),
        "",
        f'part(0, "Versions", show_versions({literal(packages)}))',
        *body,
    ]
    return Script("\n".join(lines) + "\n", files)


def _folder(study: Path, output: Path) -> str:
    study, home = study.resolve(), output.resolve().parent
    shared = next((parent for parent in (home, *home.parents[:_NEARBY]) if study.is_relative_to(parent)), None)
    if shared is None or shared == shared.parent:
        return literal(study.as_posix())
    return f"file.path(here, {literal(Path(os.path.relpath(study, home)).as_posix())})"


def _part(number: int, title: str, lines: Sequence[str]) -> list[str]:
    return [f"part({number}, {literal(title)}, {{", *(f"  {line}".rstrip() for line in lines), "})"]


def _helpers(code: str) -> Iterator[str]:
    """The functions of helpers.R that the code calls, itself or through others."""
    source = packaged(__package__).joinpath("helpers.R").read_text(encoding="utf-8")
    pieces = {re.findall(r"^(\w+) <-", piece, re.M)[0]: piece.strip() for piece in source.split("\n\n")}
    used: set[str] = set()
    while more := {name for name in pieces if name not in used and re.search(rf"\b{name}\(", code)}:
        used |= more
        code += " ".join(pieces[name] for name in more)
    return (f"\n{piece}" for name, piece in pieces.items() if name in used)


def _inputs(section: Section, lab: Lab, files: Files) -> list[str]:
    """Lines that leave `table` as read, its `rows` in use, the weights `w` and `m`, and the variables in `data`."""
    recipe, variables = section.recipe, section.variables
    sample, table, options = recipe.sample, Columns(lab.table(recipe)), lab.row_options(recipe)
    unstyled = recipe.but(style="raw", transpose=False)
    given = with_named_islands(lab.weights(unstyled), table, options.get("id")) if sample.weights else None
    if is_unbalanced := sample.missing == "unbalanced":
        layout = placed(table, given, options.get("id"), sample.time, "refuse")
        is_whole = False
    else:
        layout, keep = arrange(
            table, given, section.complete, options.get("id"), sample.time, sample.missing or "refuse"
        )
        is_whole = bool(keep.all())
    source = source_of(sample.weights, sample, given, files) if sample.weights and given else None
    for name in (*sample.coordinates, *filter(None, [sample.id])) if source and source.needs_table else ():
        variables.source(name, as_text=table[name].dtype.kind not in "if")
    reading, placing = Rows(sample, table, layout, variables.sources, given.ids if given else None).lines(files)
    lines = [*reading, *(source.lines if source else ()), *placing]
    complete = f"rows <- table[complete.cases(table[{literal(['.unit', *section.complete])}]), ]"
    if is_unbalanced:
        lines += [complete, "rows <- rows[order(rows$.unit, rows$.time), ]"]
    elif sample.missing == "drop":
        lines += [
            comment("A unit with a gap is dropped, and so is a period that no unit has."),
            complete,
            "rows <- rows[ave(rows$.unit, rows$.unit, FUN = length) == length(unique(rows$.time)), ]",
            "rows <- rows[order(rows$.unit, rows$.time), ]",
        ]
    else:
        lines += ["stopifnot(!anyNA(table$.unit))", "rows <- table[order(table$.unit, table$.time), ]"]
    if source is not None:
        weights = styled(source, sample, "w", is_whole=is_whole)
        if (other := recipe.model.m) is not None:
            second = source_of(other, sample, with_named_islands(lab.weights(unstyled, other), table, layout.id), files)
            weights += [*second.lines, *styled(second, sample, "m", is_whole=False)]
        lines += ["kept <- ids[unique(rows$.unit)]"] * any("kept" in line for line in weights) + weights
        style = "W" if sample.style == "W" and not sample.transpose else "B"
        for name in ("w", "m")[: 1 + (other is not None)] if is_unbalanced else ():
            lines.append(f"{name} <- among_those_present({name}, rows, {literal(style)})")
    return lines + variables.lines(section.lost_periods)
