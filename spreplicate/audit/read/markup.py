"""Plain text from RTF and LaTeX. The cells of a table come out separated by tabs."""

import re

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


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """Each line of the text as a reader sees it, with the number of the file's line on which it starts."""
    if text.lstrip().startswith("{\\rtf"):
        return _from_rtf(text)
    return list(enumerate(map(_without_latex, text.split("\n")), 1))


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


def _without_latex(line: str) -> str:
    if len(line) > 1000:
        return line
    if ("\\" in line and re.search(r"\\\\\s*+(?:$|\[|\\)|^\s*+\\[a-z]{3}", line)) or line.count(" & ") > 1:
        return _from_latex(line)
    return line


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
