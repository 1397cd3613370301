"""From runs of characters to words on lines. Every length here is in sizes of the type."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from statistics import median

from spreplicate.audit.source.glyphs import UNKNOWN, as_shown, is_formula, script_mark, with_terms_apart
from spreplicate.audit.source.numbers import cleaned
from spreplicate.audit.source.pdf.geometry import Run
from spreplicate.audit.source.pdf.scripts import SCRIPT_GAP, attach_scripts, exponents_first

# Baselines that are nearer than this are of one line.
SAME_LINE = 0.4
# A wider gap parts two words, and so does any gap at which the file has a blank.
WORD_GAP, BLANK_GAP = 0.15, 0.04
# Setting a formula puts at most this after a decimal mark, and this after a sign.
THIN_SPACE, SIGN_SPACE = 0.21, 0.4
_ENDS_IN_MARK = re.compile(r"(?<![\d.,])(?<![^\W\d])(?<![^\W\d]\()(\d+)([.,])$")
_DECIMALS = re.compile(r"(\d+)(?![\d]|[.,]\d|,$)")
_DECIMAL = re.compile(r"\d*[.,]\d")
_SPACED_OUT = re.compile(r"[(\[−+ -]*(?:\d ?)+ \. (?:\d ?)+[*)\] ]*")
_AFTER_STARS = re.compile(r"(?<=[*∗])(?=[-−–]?\d+[.,]\d)")
_UNKNOWN_SIGN = re.compile(rf"{UNKNOWN}(?=\d*[.,]\d)")


def words_of(runs: Sequence[Run]) -> list[Run]:
    _mark_typewriter_fonts(runs)
    attach_scripts(runs)
    words: list[Run] = []
    for line in on_lines(runs):
        whole = _with_whole_numbers(_joined(exponents_first(_printed_once(line))))
        has_formula = is_formula(" ".join(word.text for word in whole))
        for word in whole:
            word.text = word.text if word.text.isascii() else _normalised(word.text)
            if "*" in word.text and _DECIMAL.match(word.text.lstrip("(-")):
                # In a tight table, one cell's stars touch the next cell's number.
                words += _parted(word, _AFTER_STARS.split(word.text))
            elif has_formula and word.text and not word.pitch and " " not in word.text:
                words += _parted(word, with_terms_apart(word.text).split(" "))
            else:
                words.append(word)
    return [word for word in words if word.text]


def _normalised(text: str) -> str:
    """A number whose sign is unknown must not be read as positive, so it is made part of a name."""
    return cleaned(as_shown(_UNKNOWN_SIGN.sub(UNKNOWN + "_", text))).strip()


def on_lines(runs: Iterable[Run]) -> list[list[Run]]:
    """From the top down, each from left to right."""
    lines: list[list[Run]] = []
    for run in sorted(runs, key=lambda run: run.baseline):
        first = lines[-1][0] if lines else None
        if first and run.baseline - first.baseline < SAME_LINE * min(max(run.size, first.size), 2 * run.size):
            lines[-1].append(run)
        else:
            lines.append([run])
    return [sorted(line, key=lambda run: run.left) for line in lines]


def _mark_typewriter_fonts(runs: Sequence[Run]) -> None:
    """Digits are equally wide in most fonts, so only runs with something else can show it."""
    widths = defaultdict(list)
    for run in runs:
        if len(run.text) > 1 and not run.text.isdigit():
            widths[run.font].append((run.right - run.left) / len(run.text) / run.size)
    pitches = {}
    for font, found in widths.items():
        usual = median(found)
        if len(found) > 4 and sum(abs(width - usual) < 0.012 for width in found) > 0.85 * len(found):
            pitches[font] = usual
    for run in runs if pitches else ():
        run.pitch = pitches.get(run.font, 0.0) * run.size


def _printed_once(line: Sequence[Run]) -> list[Run]:
    """Bold type may be made by printing a word again, a little to the side."""
    kept: list[Run] = []
    for run in line:
        reach = min(0.1 * run.size, 0.4 * (run.right - run.left))
        if not any(run.text == other.text and run.left - other.left < reach for other in kept[-3:]):
            kept.append(run)
    return kept


def _joined(line: Sequence[Run]) -> list[Run]:
    words: list[Run] = []
    for position, run in enumerate(line):
        if not words or not _touches(words[-1], line[position - 1], run):
            words.append(replace(run) if run.script != "level" else run)
            continue
        word, mark = words[-1], ""
        if run.script not in ("level", line[position - 1].script):
            mark = script_mark(word.text, run.text, is_raised=run.script == "raised")
        word.text, word.right = word.text + mark + run.text, max(word.right, run.right)
    return words


def _touches(word: Run, before: Run, run: Run) -> bool:
    gap = (run.left - word.right) / max(word.size, run.size)
    if run.script != "level":
        return gap < SCRIPT_GAP
    if before.text[-1].isdigit() and run.text[0].isdigit():
        # These are not one number: an index and the next digit, or the two halves of a fraction.
        is_level = before.script == "level" and abs(run.baseline - before.baseline) < 0.15 * run.size
        return is_level and -0.2 < gap < WORD_GAP
    return gap < (BLANK_GAP if run.follows_blank else WORD_GAP)


def _with_whole_numbers(words: list[Run]) -> list[Run]:
    """An equation editor sets "−0.15" as "− 0. 15"."""
    words = _without_letter_spacing(_with_short_leaders(words))
    for is_one in (_is_cut_at_its_mark, _is_cut_at_its_sign):
        mended: list[Run] = []
        for word in words:
            if mended and word.text[0].isdigit() and is_one(mended[-2:], word):
                mended[-1].text, mended[-1].right = mended[-1].text + word.text, word.right
            else:
                mended.append(word)
        words = mended
    return words


def _is_cut_at_its_mark(before: Sequence[Run], word: Run) -> bool:
    start, decimals = _ENDS_IN_MARK.search(before[-1].text[-40:]), _DECIMALS.match(word.text)
    if not start or not decimals or word.pitch:
        return False
    gap = (word.left - before[-1].right) / word.size
    if start[2] == "," and len(before) > 1 and before[0].text.endswith(","):
        return False
    if start[1] == "0" and len(decimals[1]) > 1:
        return gap < SIGN_SPACE
    is_in_a_list = start[2] == "," and len(decimals[1]) == 1
    return gap < THIN_SPACE and not is_in_a_list and (start[2] == "." or not word.follows_blank or len(start[1]) < 4)


def _is_cut_at_its_sign(before: Sequence[Run], word: Run) -> bool:
    """A true minus goes with its number. A dash does so unless it follows something, as in a range."""
    sign = before[-1]
    if sign.text[-1] not in "−–-" or word.left - sign.right > SIGN_SPACE * word.size or not _DECIMAL.match(word.text):
        return False
    if len(sign.text) > 1:
        return sign.text[-2] in "=(["
    is_first = len(before) == 1 or before[0].text[-1] in "=([" or sign.left - before[0].right > word.size
    return is_first or sign.text == "−"


def _with_short_leaders(words: list[Run]) -> list[Run]:
    """The row of dots in a table of contents is one word, and not a column for each dot."""
    kept: list[Run] = []
    for is_dot, group in groupby(words, lambda word: word.text == "."):
        run = list(group)
        if is_dot and len(run) > 4 and run[-1].right - run[0].left < len(run) * run[0].size:
            run = [replace(run[0], text=".....", right=run[-1].right)]
        kept += run
    return kept


def _without_letter_spacing(words: list[Run]) -> list[Run]:
    if not any(word.text == "." for word in words):
        return words
    groups: list[list[Run]] = []
    for word in words:
        if groups and word.left - groups[-1][-1].right < SIGN_SPACE * word.size:
            groups[-1].append(word)
        else:
            groups.append([word])
    mended = []
    for group in groups:
        text = " ".join(word.text for word in group)
        is_number = len(text) < 40 and _SPACED_OUT.fullmatch(text)
        mended += [replace(group[0], text=text.replace(" ", ""), right=group[-1].right)] if is_number else group
    return mended


def _parted(word: Run, parts: Sequence[str]) -> Iterator[Run]:
    left, each = word.left, (word.right - word.left) / len(word.text)
    for part in parts:
        yield replace(word, text=part, left=left, right=left + len(part) * each)
        left += len(part) * each
