"""The lines of a LaTeX source, with the files that it inputs, and each row of a table on one line."""

import re
from pathlib import Path

from spreplicate.errors import warn
from spreplicate.files import read_text

# Authors wrap \input in commands of their own, such as \inputtable.
_INPUT = re.compile(r"\\([a-zA-Z]{0,20}input[a-zA-Z]{0,20}|include|subfile)\{([^{}#]{1,200})\}")
_FLOAT = re.compile(r"\\begin\{(table\*?|sidewaystable)\}(.*?)\\end\{\1\}", re.S)
_TABULAR = re.compile(r"(\\begin\{(tabular[*x]?|longtable)\}[^\n]*\n)(.*?)(\\end\{\2\})", re.S)
_CAPTION = re.compile(r"\\caption\*?(?:\[[^\]]*\])?\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}")
_ROW_END = re.compile(r"(\\\\(?:\[[^\]]{0,12}\])?|\\(?:hline|toprule|midrule|bottomrule)\b)")
_VERBATIM = re.compile(r"(\\begin\{(?:verbatim|lstlisting)\}.*?\\end\{(?:verbatim|lstlisting)\})", re.S)


def latex_lines(file: Path) -> list[str]:
    number = 0

    def captioned(found: re.Match[str]) -> str:
        """A caption may stand below its table, and is numbered only when the source is set."""
        nonlocal number
        caption = _CAPTION.search(found[2])
        if caption is None:
            return found[2]
        number += 1
        title = " ".join(re.sub(r"\\label\{[^{}]*\}|\\[a-zA-Z]+|[{}$]", "", caption[1]).split())
        return f"\nTable {number}. {title}\n{_CAPTION.sub('', found[2])}"

    def in_rows(found: re.Match[str]) -> str:
        return found[1] + _ROW_END.sub(r"\1\n", found[3].replace("\n", " ")) + "\n" + found[4]

    text = _with_inputs(file, file.resolve().parent, set())
    return _TABULAR.sub(in_rows, _FLOAT.sub(captioned, text)).split("\n")


def _with_inputs(file: Path, home: Path, seen: set[Path]) -> str:
    """Each file is read once, and only from the source's own folder, since the source is someone else's."""
    seen.add(file.resolve())

    def included(found: re.Match[str]) -> str:
        other = (home / (found[2].removesuffix(".tex") + ".tex")).resolve()
        if other.is_relative_to(home) and other.is_file():
            return "" if other in seen else f"\n{_with_inputs(other, home, seen)}\n"
        if found[1] not in ("input", "include", "subfile"):
            return found[0]
        warn(f"{file.name} inputs {found[2]}, which is not in its folder and was not read.")
        return ""

    parts = _VERBATIM.split(read_text(file))
    parts[::2] = [_INPUT.sub(included, re.sub(r"(?<!\\)%.*", "", part)) for part in parts[::2]]
    return "".join(parts)
