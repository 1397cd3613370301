"""The lines of a PDF file. Words keep their places across the page, since those say which column is meant."""

import logging
import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, takewhile
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from spreplicate.audit.source.margins import without_margins
from spreplicate.errors import DataError

MOST_PAGES = 1000
# Laying a page out is slow, and is done only where it has this many decimal numbers.
LEAST_NUMBERS = 4
# A scan's pages may carry a stamp or a number, but hardly more.
LEAST_CHARACTERS_A_PAGE = 40
# In heights of the type: a wider gap parts two cells, and a nearer middle is on the same line.
CELL_GAP, SAME_LINE = 0.7, 0.5
SMALL = 0.85
# A table that is set sideways has more characters than this.
LEAST_SIDEWAYS = 100
_NUMERIC = re.compile(r"[(\[]?[-−–]?[\d,]*[.,]\d")
_OF_SYMBOLS = re.compile("Math(?:ematical)?Pi")
_SIGNS = {"1": "+", "2": "−", "3": "×", "5": "="}
_SPACED_OUT = re.compile(r"[(\[−+ -]*(?:\d ?)+ \. (?:\d ?)+[*)\] ]*")
_ESTIMATE = re.compile(r"[-−–]?\d*[.,]\d+\**|\*+")
_BRACKETED = re.compile(r"[(\[][-−–<]?\d*[.,]\d+[)\]]\**")
# The width of one character of the text that we make, in points. It is narrow, so that cells do not push each other.
CHARACTER = 3.0
# A column of running text has lines of this many words, and at least so many of them.
PROSE_WORDS, PROSE_LINES = 5, 6


class Word(NamedTuple):
    text: str
    left: float
    right: float
    middle: float
    height: float


Row = list[Word]


def pdf_pages(file: Path) -> list[list[str]]:
    import pdfplumber
    import pypdfium2

    logging.getLogger("pdfminer").setLevel(logging.ERROR)  # It remarks on every font that it does not know.
    try:
        with pypdfium2.PdfDocument(file) as quick:
            if len(quick) > MOST_PAGES:
                raise DataError(f"{file.name} has over {MOST_PAGES:,} pages. Keep those with the results.")
            texts = [page.get_textpage().get_text_range() for page in quick]
        pages = [text.splitlines() for text in texts]
        with pdfplumber.open(file) as document:
            for number, (page, text) in enumerate(zip(document.pages, texts, strict=False)):
                if len(re.findall(r"\d[.,]\d\d", text)) >= LEAST_NUMBERS:
                    pages[number] = _laid_out(page)
                    page.close()
    except DataError:
        raise
    except Exception as error:  # The two libraries have no common type for a damaged file.
        reason = "is locked by a password" if "password" in str(error).lower() else "is damaged, or is not a PDF file"
        raise DataError(f"{file.name} {reason}.") from None
    if sum(len(text.strip()) for text in texts) < LEAST_CHARACTERS_A_PAGE * max(len(texts), 1):
        raise DataError(
            f"{file.name} has no text: it seems to be a scan. Run it through text recognition (OCR) and check the "
            "digits, or type the numbers into a study's claims."
        )
    return without_margins(pages)


def _laid_out(page: Any) -> list[str]:
    """The level text, and then any that is set sideways. A watermark is slanted, and so is left out."""
    characters = [_as_seen(own) for own in page.chars]
    level = [own for own in characters if abs(own["matrix"][1]) < 0.1 * abs(own["matrix"][0])]
    lines = _lines(level, float(page.width))
    for upwards in (1, -1):
        turned = [own for own in characters if abs(own["matrix"][0]) < 0.1 * upwards * own["matrix"][1]]
        # A few such words are a stamp in the margin, or the labels of an axis.
        if len(turned) > max(LEAST_SIDEWAYS, 0.1 * len(level)):
            lines += _lines([_levelled(own, upwards, page) for own in turned], float(page.height))
    return lines


def _as_seen(character: dict[str, Any]) -> dict[str, Any]:
    """Journals' fonts of symbols keep their signs under the codes of digits, so that -1.5 would be read as 21.5."""
    if character["text"].isdigit() and _OF_SYMBOLS.search(character["fontname"]):
        return character | {"text": _SIGNS.get(character["text"], "\ufffd")}
    return character


def _levelled(character: dict[str, Any], upwards: int, page: Any) -> dict[str, Any]:
    """Its place once the page is turned so that it reads from left to right."""
    along, across = (character["top"], character["bottom"]), (character["x0"], character["x1"])
    left, right = (page.height - along[1], page.height - along[0]) if upwards > 0 else along
    top, bottom = across if upwards > 0 else (page.width - across[1], page.width - across[0])
    return character | {
        "x0": left,
        "x1": right,
        "top": top,
        "doctop": top,
        "bottom": bottom,
        "size": bottom - top,
        "upright": True,
    }


def _lines(characters: list[dict[str, Any]], width: float) -> list[str]:
    from pdfplumber.utils.text import extract_words

    words = [
        Word(own["text"], own["x0"], own["x1"], (own["top"] + own["bottom"]) / 2, own["bottom"] - own["top"])
        for own in extract_words(characters, x_tolerance_ratio=0.15, y_tolerance=4)
    ]
    if not words:
        return []
    height = median(word.height for word in words)
    words = [part for word in _with_indices(words, height) for part in _parted(word)]
    rows = _in_reading_order(_rows(words, height), width)
    return [_text(row, height) for row in _with_labels_raised(rows) if row]


def _parted(word: Word) -> Iterator[Word]:
    """In a tight table, one cell's stars touch the next cell's number."""
    start, each = 0, (word.right - word.left) / len(word.text)
    for part in re.split(r"(?<=[*∗])(?=[-−–]?\d+[.,]\d)", word.text) if _NUMERIC.match(word.text) else [word.text]:
        yield word._replace(text=part, left=word.left + start * each, right=word.left + (start + len(part)) * each)
        start += len(part)


def _with_indices(words: Sequence[Word], height: float) -> list[Word]:
    """Small type that touches a word is its index or its stars. A footnote's digit must not lengthen a number."""
    joined = [word for word in words if word.height >= SMALL * height]
    for small in sorted((word for word in words if word.height < SMALL * height), key=lambda word: word.left):
        for position, host in enumerate(joined):
            is_touching = abs(small.left - host.right) < 0.15 * height and abs(small.middle - host.middle) < height
            if is_touching and not (host.text[-1].isdigit() and small.text[0].isalnum()):
                joined[position] = host._replace(text=host.text + small.text, right=small.right)
                break
        else:
            joined.append(small)
    return joined


def _with_labels_raised(rows: list[Row]) -> list[Row]:
    """A label that is centred beside an estimate and its bracket belongs to the estimate's line."""
    for above, row in pairwise(rows):
        if above and all(_ESTIMATE.fullmatch(word.text) for word in above):
            label = list(takewhile(lambda word: not _BRACKETED.fullmatch(word.text), row))
            is_plain = not any(_ESTIMATE.fullmatch(word.text) or word.right > above[0].left for word in label)
            rest = row[len(label) :]
            is_beside = bool(rest) or (bool(label) and label[0].middle - above[0].middle < 0.8 * label[0].height)
            if is_plain and is_beside and all(_BRACKETED.fullmatch(word.text) for word in rest):
                above[:0], row[:] = label, rest
    return rows


def _rows(words: Sequence[Word], height: float) -> list[Row]:
    rows: list[Row] = []
    for word in sorted(words, key=lambda word: word.middle):
        if rows and word.middle - median(own.middle for own in rows[-1]) < SAME_LINE * height:
            rows[-1].append(word)
        else:
            rows.append([word])
    return [sorted(row, key=lambda word: word.left) for row in rows]


def _in_reading_order(rows: list[Row], width: float) -> list[Row]:
    """Where the page is set in two columns, the left one comes first."""

    def crosses(row: Row, x: float) -> bool:
        return any(word.left < x + 3 and word.right > x - 3 for word in row)

    gutter = min((width * step / 200 for step in range(88, 113)), key=lambda x: sum(crosses(row, x) for row in rows))
    ordered: list[Row] = []
    for is_wide, group in groupby(rows, lambda row: crosses(row, gutter)):
        run = list(group)
        left = [own for row in run if (own := [word for word in row if word.right < gutter])]
        right = [own for row in run if (own := [word for word in row if word.right >= gutter])]
        is_parted = not is_wide and max(sum(map(_is_prose, side)) for side in (left, right)) >= PROSE_LINES
        ordered += [*left, *right] if is_parted else run
    return ordered


def _is_prose(row: Row) -> bool:
    is_unbroken = all(second.left - first.right < 1.2 * first.height for first, second in pairwise(row))
    return is_unbroken and sum(word.text.isalpha() for word in row) >= PROSE_WORDS


def _text(row: Row, height: float) -> str:
    if _is_prose(row):  # Justified text has wide gaps that part nothing.
        return " ".join(word.text for word in row)
    cells = [[row[0]]]
    for before, word in pairwise(row):
        # Two numbers are two cells however near they stand.
        are_numbers = _NUMERIC.match(before.text) and _NUMERIC.match(word.text) and before.text[-1] not in ",;"
        if are_numbers or word.left - before.right > CELL_GAP * height:
            cells.append([])
        cells[-1].append(word)
    line = ""
    for cell in cells:
        text = " ".join(word.text for word in cell)
        text = text.replace(" ", "") if len(text) < 40 and _SPACED_OUT.fullmatch(text) else text
        start = round((cell[0].left + cell[-1].right) / 2 / CHARACTER - len(text) / 2)
        line = line.ljust(max(start, len(line) + 3 * bool(line))) + text
    return line
