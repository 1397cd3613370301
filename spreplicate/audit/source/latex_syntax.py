"""What pylatexenc must be told of LaTeX's commands: which arguments each takes, and which of them is shown."""

import re
from functools import cache
from typing import Any

# Neither these commands nor their arguments are text. "{" is an argument, and "[", "(" and "*" are optional.
UNSHOWN = {
    **dict.fromkeys(("newcommand", "renewcommand", "providecommand"), "*{[[{"),
    **dict.fromkeys(("newenvironment", "renewenvironment"), "*{[[{{"),
    **dict.fromkeys(("def", "gdef"), "{#{"),
    **dict.fromkeys(("toprule", "midrule", "bottomrule", "addlinespace"), "["),
    **dict.fromkeys(("cline", "hhline", "noalign", "label", "phantom", "hphantom", "vphantom", "index"), "{"),
    **dict.fromkeys(("pagestyle", "thispagestyle", "bibliography", "bibliographystyle", "pagenumbering"), "{"),
    **dict.fromkeys(("sisetup", "setstretch", "linespread", "extracolsep", "lstset", "geometry"), "{"),
    **dict.fromkeys(("rowcolor", "cellcolor", "color", "arrayrulecolor", "captionsetup", "includegraphics"), "[{"),
    **dict.fromkeys(("documentclass", "usepackage"), "[{"),
    **dict.fromkeys(("setlength", "addtolength", "setcounter", "addtocounter", "fontsize"), "{{"),
    **dict.fromkeys(("cite", "citep", "citet", "parencite", "textcite", "autocite"), "*[[{"),
    **dict.fromkeys(("ref", "eqref", "autoref", "cref", "Cref", "pageref", "vspace", "hspace", "tag"), "*{"),
    **dict.fromkeys(("specialrule", "addcontentsline", "definecolor"), "{{{"),
    **{"cmidrule": "[({", "rule": "[{{", "newcolumntype": "{[{", "rowcolors": "*[{{{", "footnotemark": "["},
}
# The last argument of these is shown.
_SHOWN = {
    **dict.fromkeys(("input", "include", "subfile", "textsuperscript", "textsubscript", "sym", "tnote"), "{"),
    **dict.fromkeys(("makecell", "thead", "shortstack", "num", "tablenum", "verbatiminput", "lstinputlisting"), "[{"),
    **{"multicolumn": "{{{", "multirow": "[{[{[{", "caption": "*[{", "captionof": "*{[{", "paragraph": "*[{"},
    **{"resizebox": "*{{{", "scalebox": "{[{", "rotatebox": "[{{", "parbox": "[[[{{", "makebox": "[[{"},
    **{"raisebox": "{[[{", "href": "{{", "adjustbox": "{{", "dfrac": "{{", "tfrac": "{{", "tabularnewline": "["},
}
TABULARS = {
    **dict.fromkeys(("tabular", "longtable", "longtable*", "supertabular", "xtabular", "tblr", "longtblr"), "[{"),
    **dict.fromkeys(("tabular*", "tabularx", "tabulary", "xltabular"), "{[{"),
}
FLOATS = ("table", "table*", "sidewaystable", "sidewaystable*", "wraptable")
# Each with whether it holds a program's source. lstlisting is used for output as often as for that.
VERBATIMS = {"verbatim": False, "verbatim*": False, "Verbatim": False, "lstlisting": False, "alltt": False}
VERBATIMS |= {"Soutput": False, "stlog": False, "Sinput": True, "minted": True}
UNSHOWN_ENVIRONMENTS = ("comment", "tikzpicture", "filecontents", "filecontents*")
_OTHER_ENVIRONMENTS = {
    **dict.fromkeys((*FLOATS, "tablenotes", "threeparttable", "Highlighting", "itemize", "enumerate"), "["),
    **{"wraptable": "[{{", "minipage": "[[[{", "adjustbox": "{", "subtable": "[{", "spacing": "{", "array": "[{"},
}
_CLOSINGS = {"{": "}", "[": "]", "(": ")"}
_BLANKS = re.compile(r"\s*")
_ONE_TOKEN = re.compile(r"\\[a-zA-Z@]+|\\?.|", re.S)
_PARAMETERS = re.compile(r"(?:#\d)*")
_DELIMITER = re.compile(r"\\.|[{}\])]", re.S)
# Of an argument that is not parsed. Beyond it, its closing bracket is taken to be missing.
_LONGEST_ARGUMENT = 5000


class RawArguments:
    """Arguments as they were typed. A definition or a list of columns need not be sound LaTeX on its own."""

    def __init__(self, pattern: str, environment: str = "") -> None:
        """With an environment, its whole body is the last argument."""
        self.pattern, self.environment = pattern, environment

    def parse_args(self, w: Any, pos: int, parsing_state: Any = None) -> tuple[Any, int, int]:
        from pylatexenc.macrospec import ParsedMacroArgs

        arguments, end = ParsedMacroArgs(), pos
        arguments.texts = []
        for kind in self.pattern:
            text, end = _argument(w.s, end, kind)
            arguments.texts.append(text)
        if self.environment:
            stop = w.s.find(f"\\end{{{self.environment}}}", end)
            stop = len(w.s) if stop < 0 else stop
            arguments.texts.append(w.s[end:stop])
            end = stop
        return arguments, pos, end - pos


def _argument(source: str, position: int, kind: str) -> tuple[str, int]:
    """Its text, and the position after it."""
    start = _end_of(_BLANKS, source, position)
    if kind == "#":
        end = _end_of(_PARAMETERS, source, start)
        return source[start:end], end
    if not source.startswith(kind, start):
        end = _end_of(_ONE_TOKEN, source, start)
        return (source[start:end], end) if kind == "{" else ("", position)
    if kind == "*":
        return kind, start + 1
    depth = 0
    for found in _DELIMITER.finditer(source, start + 1, start + _LONGEST_ARGUMENT):
        if depth == 0 and found[0] == _CLOSINGS[kind]:
            return source[start + 1 : found.start()], found.end()
        depth += {"{": 1, "}": -1}.get(found[0], 0)
    return "", position


def _end_of(pattern: re.Pattern[str], source: str, position: int) -> int:
    found = pattern.match(source, position)
    return found.end() if found else position


@cache
def _known_commands() -> Any:
    from pylatexenc.latexwalker import get_default_latex_context_db
    from pylatexenc.macrospec import EnvironmentSpec, MacroSpec

    macros = [MacroSpec(name, RawArguments(pattern)) for name, pattern in UNSHOWN.items()]
    macros += [MacroSpec(name, pattern) for name, pattern in _SHOWN.items()]
    patterns = TABULARS | _OTHER_ENVIRONMENTS
    environments = [EnvironmentSpec(name, RawArguments(pattern)) for name, pattern in patterns.items()]
    for name in (*VERBATIMS, *UNSHOWN_ENVIRONMENTS):
        pattern = {"minted": "[{", "lstlisting": "[", "Verbatim": "["}.get(name, "")
        environments.append(EnvironmentSpec(name, RawArguments(pattern, name)))
    context = get_default_latex_context_db()
    context.add_context_category("documents", macros, environments, prepend=True)
    return context


def parsed(source: str) -> list[Any]:
    from pylatexenc.latexwalker import LatexWalker

    walker = LatexWalker(source, latex_context=_known_commands(), tolerant_parsing=True)
    return list(walker.get_latex_nodes()[0])


def command_of(node: Any) -> str:
    return str(getattr(node, "macroname", ""))


def arguments_of(node: Any) -> list[Any]:
    """An optional argument that was left out is None."""
    return list(getattr(node.nodeargd, "argnlist", None) or ())


def raw_arguments_of(node: Any) -> list[str]:
    return list(getattr(node.nodeargd, "texts", ()))


def source_of(argument: Any) -> str:
    return "" if argument is None else str(argument.latex_verbatim()).removeprefix("{").removesuffix("}").strip()


@cache
def _converter() -> Any:
    from pylatexenc.latex2text import LatexNodes2Text

    return LatexNodes2Text()


def plain_text(node: Any) -> str:
    """Of a symbol, an accented letter or a ligature."""
    try:
        return str(_converter().node_to_text(node))
    except (TypeError, AttributeError, LookupError, ValueError):  # The command lacks its arguments.
        return ""
