"""What the brackets of a journal's table hold: standard errors, t-values or p-values."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from spreplicate.audit.read.page import Cell
from spreplicate.audit.read.tables.stars import Legend
from spreplicate.audit.read.tables.values import Value
from spreplicate.audit.read.vocabulary import NOTES

_PARTS = ("se", "t", "z", "p")
# A row of numbers below the estimates may have no brackets.
_SHAPES = ("(", "[", "{", "below")
# stargazer's own legend. It has no note for its brackets, which hold standard errors unless it is told otherwise.
_OF_STARGAZER = re.compile(r"Note: \*p<0\.\d+; \*\*p<0\.\d+; \*\*\*p<")
# The stars settle the matter when one reading fits this share of them, and every other reading fits fewer.
AGREEMENT = 0.85


def meanings_of(estimates: Sequence[Value], notes: Sequence[str], legend: Legend | None) -> dict[str, str]:
    """The part that each shape of bracket holds, or "?". `legend` is None where the table has no stars to go by."""
    shapes = {role for value in estimates for role, _ in value.parts[1:]}
    meanings = _stated(notes, shapes)
    is_other_level = any(re.search(r"\b(?:80|90|99) ?%\W{0,3}(?:conf|C\.?I)", note, re.I) for note in notes)
    if is_other_level or any("credible" in NOTES.mentioned(note) for note in notes):
        meanings |= {"ci_low": "?", "ci_high": "?"}  # The audit computes 95% confidence intervals only.
    for shape in shapes & set(_SHAPES) - meanings.keys():
        pairs = [
            (replace(value.bare, marks=value.marks), cell)
            for value in estimates
            for role, cell in value.parts
            if role == shape and value.bare
        ]
        is_stray = shape == "below" and len(pairs) < len(estimates) / 2
        meanings[shape] = (None if is_stray else _inferred(pairs, legend, notes)) or "?"
    return meanings


def _stated(notes: Sequence[str], shapes: set[str]) -> dict[str, str]:
    """The meaning of each shape of bracket, where the notes give it."""
    meanings: dict[str, str] = {}
    for sentence in (part for note in notes for part in re.split(r";|\.\s(?=[A-Z*])", note)):
        spelt_out = re.sub(r"\[ ?\]", "square brackets", re.sub(r"\( ?\)", "parentheses", sentence))
        named = [mention.meaning for mention in NOTES.mentions(spelt_out)]
        parts = [name for name in named if name in _PARTS]
        places = [name for name in named if name in ("round", "square", "brackets")]
        if len(set(parts)) == 1:
            parts, places = parts[:1], places[:1]
        for part, place in zip(parts, places, strict=True) if len(parts) == len(places) else ():
            shape = "(" if place == "round" else "[" if place == "square" or "[" in shapes else "("
            # Two notes that disagree, as for coefficients and for tests, leave the first standing.
            meanings.setdefault(shape, part)
    return meanings


def _inferred(pairs: Sequence[tuple[Cell, Cell]], legend: Legend | None, notes: Sequence[str]) -> str | None:
    """The meaning that the signs or the stars leave for the brackets beside these estimates, if they leave one."""
    pairs = [(estimate, below) for estimate, below in pairs if math.isfinite(estimate.value + below.value)]
    if any(below.value < 0 for _, below in pairs):
        agreeing = sum(estimate.value * below.value >= 0 for estimate, below in pairs)
        return "t" if agreeing >= AGREEMENT * len(pairs) else None
    if legend is None or not pairs:
        return None
    misses = {
        meaning: sum(not _fits_stars(meaning, estimate, below, legend) for estimate, below in pairs)
        for meaning in ("se", "t", "p")
    }
    if any(below.value > 1 for _, below in pairs):
        del misses["p"]
    if misses["se"] == 0 and any(_OF_STARGAZER.search(note) for note in notes):
        return "se"
    best, second = sorted(misses, key=misses.__getitem__)[:2]
    margin = 1 if misses[best] == 0 else 2
    return best if misses[best] <= (1 - AGREEMENT) * len(pairs) and misses[second] >= misses[best] + margin else None


def _fits_stars(meaning: str, estimate: Cell, below: Cell, legend: Legend) -> bool:
    marks = estimate.marks
    # Without a legend, any mark means at most 10%, and no mark at least 1%.
    low, high = legend.range(marks) or ((0.0, 0.1) if marks else (0.01, 1.0))
    smallest, largest = _rounded_from(below)
    if meaning == "p":
        return smallest <= high and largest >= low
    if meaning == "se":
        least, most = _rounded_from(estimate)
        smallest, largest = least / largest, most / smallest if smallest else math.inf
    # A t distribution has heavier tails than the normal, for which a sixth of the ratio is allowed.
    return math.erfc(largest / math.sqrt(2)) <= high and math.erfc(smallest / 1.2 / math.sqrt(2)) >= low


def _rounded_from(cell: Cell) -> tuple[float, float]:
    decimals = re.search(r"[.,](\d{1,20})$", cell.text)
    half = 0.5 * 10.0 ** -len(decimals[1]) if decimals else 0.5 if cell.is_whole else 0.05 * abs(cell.value) + 1e-300
    return max(abs(cell.value) - half, 0.0), abs(cell.value) + half
