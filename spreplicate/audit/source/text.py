"""Plain text and CSV, and programs' output as it looks after being copied."""

import csv
import re
from collections import Counter
from itertools import groupby, pairwise

from spreplicate.audit.source.document import Document, Line
from spreplicate.audit.source.layout import blocks_of
from spreplicate.audit.source.markdown_inline import inline_text, unescaped
from spreplicate.audit.source.numbers import cleaned
from spreplicate.audit.source.shapes import MAX_LINE
from spreplicate.audit.source.smcl import as_displayed, is_smcl

# The widths that Stata allows for a line
MIN_MARGIN, MAX_MARGIN = 40, 255
_LONE_CELL = re.compile(r" *+[(\[]?[<]? ?[-−–]?\d*+[.,]\d++(?:[eE][-+]?\d++)?[)\]]? ?\**+ *+")
MAX_CELL_WORDS = 4
# The rest of a line in Stata's log, and not a command of R
_CONTINUATION = re.compile(r">(?: |$)(?![\w.]+ ?<-|[\w.:]+\(.*\)$)")
# What knitr, reprex, a quotation or a comment puts before each line of output
_PREFIX = re.compile(r"^ *+(?:#>|##(?!#)|#(?= |$)(?! (?:of |iter|draws))|%(?= |$)|//(?= |$)) ?")
# A bar between cells, and not the one in Pr(>|z|)
_BAR = re.compile(r"(?<!\|[tzTZ])\|(?![tzTZ]\|)")


def text_document(text: str, name: str) -> Document:
    """Each line has the number of the file's line on which it starts."""
    return Document(name, tuple(blocks_of(text_lines(list(enumerate(text.split("\n"), 1))))))


def text_lines(numbered: list[tuple[int, str]]) -> list[Line]:
    """The lines as their program printed them, with tabs between the cells of a Markdown or CSV table."""
    if numbered and is_smcl(numbered[0][1]):
        numbered = [(number, as_displayed(text) if len(text) <= MAX_LINE else text) for number, text in numbered]
    numbered = _as_printed(numbered)
    texts = _from_csv([text for _, text in numbered])
    return [Line(plain_line(text), number) for (number, _), text in zip(numbered, texts, strict=True)]


def plain_line(text: str) -> str:
    """One line of output without knitr's prefix or Markdown's marks."""
    text = _PREFIX.sub("", cleaned(text))
    return _with_tabs(cleaned(unescaped(text))).rstrip(" ") if len(text) <= MAX_LINE else text


def _as_printed(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Undoes what was done to the lines on their way: quoting, double spacing, and breaks within rows."""
    filled = [text for _, text in lines if text.strip()]
    if len(filled) > 2 and all(text.startswith(">") for text in filled):
        lines = [(number, re.sub(r"^> ?", "", text)) for number, text in lines]
    if not any(above.strip() and text.strip() for (_, above), (_, text) in pairwise(lines)):
        lines = lines[:1] + [line for (_, above), line in pairwise(lines) if not above.strip()]
    lines = _rows_rejoined(lines)
    return _unwrapped(lines) if any(re.match(r"\. [a-z]|> -{3}", text) for text in filled) else lines


def _rows_rejoined(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A table copied from a PDF file may have each cell on a line of its own. Blank cells are lost by then."""
    runs = [(is_cell, list(run)) for is_cell, run in groupby(lines, lambda line: bool(_LONE_CELL.fullmatch(line[1])))]
    if sum(len(run) > 1 for is_cell, run in runs if is_cell) < 2:
        return lines
    joined: list[tuple[int, str]] = []
    words = 0  # How many lines without a number come just before
    for is_cell, run in runs:
        if not is_cell or not words or not joined[-1][1].strip() or len(joined[-1][1].split()) > MAX_CELL_WORDS:
            joined += run
            words = 0 if is_cell else len(run)
            continue
        label, heading = joined.pop(), list[tuple[int, str]]()
        while len(heading) < min(words - 1, len(run) + 1) and 0 < len(joined[-1][1].split()) <= MAX_CELL_WORDS:
            heading.insert(0, joined.pop())
        rows = [heading] if len(heading) > 1 else [[line] for line in heading]
        joined += [(row[0][0], " ".join(text.strip() for _, text in row)) for row in (*rows, [label, *run])]
    return joined


def _unwrapped(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    widths = [len(above) for (_, above), (_, text) in pairwise(lines) if _CONTINUATION.match(text)]
    # Blanks at the margin may have been stripped, and the columns need them.
    margin = max((width for width in widths if width <= MAX_MARGIN), default=0)
    joined: list[tuple[int, str]] = []
    for number, text in lines:
        start, above = joined[-1] if joined else (0, "")
        if margin >= MIN_MARGIN and _CONTINUATION.match(text) and above.strip() and len(above) < 4 * MAX_MARGIN:
            joined[-1] = start, above.ljust(margin) + text[2:]
        else:
            joined.append((number, text))
    return joined


def _with_tabs(line: str) -> str:
    """Programs draw bars between cells without Markdown's row of dashes, so each line is parted on its own."""
    cells = _BAR.split(line)
    if len(cells) > 2:
        cells = cells[1:] if not cells[0].strip() else cells
        return "\t".join(inline_text(cell.strip(), _without_tex) for cell in cells)
    return re.sub(r";(?! )", "\t", line)


def _without_tex(formula: str) -> str:
    return re.sub(r"[{}\\]|(?<!\d)\^|\^(?![-\d{])", "", formula).replace("^*", "*")


def _from_csv(lines: list[str]) -> list[str]:
    """The lines with tabs for commas, if they are a CSV table. A decimal comma has a digit on both sides."""
    filled = [line for line in lines if line.strip()]
    if not filled or any(re.search(r"\t|\d;|\d {2,}[-\d]", line) for line in filled):
        return lines
    try:
        rows = [next(csv.reader([re.sub(r'(^|,)="', r'\1"', line)]), []) for line in lines]
    except csv.Error:
        return lines
    width, count = Counter(len(row) for row in rows if row).most_common(1)[0]
    parted = sum(bool(re.search(r"\D,(?! )|^,|,[^\d\s]|\.\d+,", line)) for line in filled)
    is_table = width > 1 and min(count, parted) >= max(2, len(filled) / 2)
    return ["\t".join(row) for row in rows] if is_table else lines
