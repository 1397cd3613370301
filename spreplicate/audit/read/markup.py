"""Plain text from RTF, LaTeX, Markdown and CSV. The cells of a table come out separated by tabs."""

import csv
import re
from collections import Counter
from itertools import groupby, pairwise

# The widths that Stata allows for a line
MIN_MARGIN, MAX_MARGIN = 40, 255
_LONE_CELL = re.compile(r" *+[(\[]?[<]? ?[-−–]?\d*+[.,]\d++(?:[eE][-+]?\d++)?[)\]]? ?\**+ *+")
MAX_CELL_WORDS = 4
# The rest of a line in Stata's log, and not a command of R
_CONTINUATION = re.compile(r">(?: |$)(?![\w.]+ ?<-|[\w.:]+\(.*\)$)")

_RTF_TOKEN = re.compile(r"\\([a-zA-Z]+)(-?\d{1,9})? ?|\\'([0-9a-fA-F]{2})|\\(.)|([{}])|([^\\{}\n]+)|\n", re.S)
_RTF_HIDDEN = {"fonttbl", "colortbl", "stylesheet", "info", "pict", "header", "footer", "fldinst", "*"}
_RTF_BREAKS = {"par", "line", "row", "\n"}
_RTF_TEXT = {"tab": "\t", "cell": "\t", "endash": "-", "_": "-", "~": " ", "\\": "\\", "{": "{", "}": "}"}

_LATEX_LAYOUT = re.compile(
    r"\\(?:begin|end)\{.*|\\(?:cline|cmidrule|label|def|vspace|addlinespace|noalign)\b\S*|\\\\(?:\[[^\]]{0,12}\])?"
    r"|\\(?:hline|toprule|midrule|bottomrule|centering)\b"
)
_LATEX_SPAN = re.compile(r"\\multicolumn\{(\d{1,2})\}\{[^{}]{0,20}\}")
_LATEX_SYMBOLS = {"dagger": "†", "ast": "*", "times": "×", "cdot": "·", "textless": "<", "leq": "<", "le": "<"}
_LATEX_WORDS = ("rho", "lambda", "sigma", "theta", "phi", "chi", "beta", "alpha", "log", "ln", "bar")

# A bar between cells, and not the one in Pr(>|z|)
_BAR = re.compile(r"(?<!\|[tzTZ])\|(?![tzTZ]\|)")
_HTML_TAG = re.compile(r"</?(?:sup|sub|b|i|em|strong|br|span|pre|code)\b[^<>]{0,80}>")


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """Each line of the text as a reader sees it, with the number of the file's line on which it starts."""
    if text.lstrip().startswith("{\\rtf"):
        return _from_rtf(text)
    return list(enumerate(text.split("\n"), 1))


def as_printed(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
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


def _from_rtf(text: str) -> list[tuple[int, str]]:
    lines: list[tuple[int, str]] = []
    pieces: list[str] = []
    depth, hidden_from, number, start, has_fallback = 0, 0, 1, 0, False
    for token in _RTF_TOKEN.finditer(text):
        word, argument, byte, symbol, brace, plain = token.groups()
        control, piece = word or symbol, ""
        if brace:
            depth += 1 if brace == "{" else -1
            hidden_from = hidden_from if depth >= hidden_from else 0
        elif hidden_from or control in _RTF_HIDDEN:
            hidden_from = hidden_from or depth
        elif control in _RTF_BREAKS:
            lines.append((start or number, "".join(pieces)))
            pieces, start = [], 0
        elif word == "u" and argument:
            pieces.append(chr(int(argument) % 65536).encode(errors="replace").decode())
            has_fallback = True  # The next character stands for this one in programs without Unicode.
        elif byte or plain:
            piece = (plain or bytes.fromhex(byte).decode("cp1252", "replace"))[has_fallback:]
            has_fallback = False
        else:
            piece = _RTF_TEXT.get(control, "")
        if piece:
            pieces.append(piece)
            start = start or (number if piece.strip() else 0)
        number += token[0].count("\n")
    return [*lines, (start or number, "".join(pieces))]


def without_markup(line: str) -> str:
    if ("\\" in line and re.search(r"\\\\\s*+(?:$|\[|\\)|^\s*+\\[a-z]{3}", line)) or line.count(" & ") > 1:
        return _from_latex(line)
    if "<" in line or "&" in line:
        line = _HTML_TAG.sub("", line).replace("&lt;", "<").replace("&gt;", ">").replace("&nbsp;", " ")
    line = re.sub(r"\\([*_<>$\[\]|])", r"\1", line).replace("&#124;", "|")
    cells = _BAR.split(line)
    if len(cells) > 2:
        cells = cells[1:] if not cells[0].strip() else cells
        return "\t".join(_without_emphasis(cell.strip()) for cell in cells)
    return re.sub(r";(?! )", "\t", line)


def _without_emphasis(cell: str) -> str:
    """Markdown's bold marks stand on both sides of a cell, and stars of significance on one."""
    if "$" in cell[:1] + cell[-1:]:
        return _from_latex(cell)
    if cell.startswith("**") and cell.endswith("**") and cell.strip("*") and not re.search("[<%]", cell):
        return cell[2:-2]
    return cell.strip("`")


def _from_latex(line: str) -> str:
    line, cells = line.replace("\\caption{", "Table: "), []
    for cell in re.split(r"(?<!\\)&", _LATEX_LAYOUT.sub("", line)):
        span = _LATEX_SPAN.search(cell)
        cell = re.sub(r"\\(?:phantom|hspace|rowcolor|cellcolor|color)\{[^{}]{0,20}\}", "", _LATEX_SPAN.sub("", cell))
        cell = re.sub(r"\\([a-zA-Z]+)", lambda found: _latex_word(found[1]), cell)
        cell = re.sub(r"\\[,;! ]|~", " ", cell)
        cell = re.sub(r"(?<!\\)\$|[{}\\]", "", cell)
        cell = re.sub(r"(?<!\d)\^|\^(?![-\d])", "", cell).replace("--", "-")
        cells += [" ".join(cell.split()), *[""] * (int(span[1]) - 1 if span else 0)]
    return "\t".join(cells)


def _latex_word(word: str) -> str:
    return word if word in _LATEX_WORDS else _LATEX_SYMBOLS.get(word, "")


def from_csv(lines: list[str]) -> list[str]:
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
