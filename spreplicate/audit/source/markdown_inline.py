"""One line or cell of Markdown as it is shown. Stars of significance and of multiplication are not emphasis."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from spreplicate.audit.source.glyphs import script_mark

# Any other word in angle brackets is text, such as R's <NA> and <none>.
_TAG = re.compile(r"</?(sup|sub|br|b|i|u|em|strong|span|font|small|pre|code|a|img|p|div|center)(?=[\s/>])", re.I)
_FORMULA = re.compile(r"\$\$([^$]{1,2000})\$\$|\$([^$]{1,500})\$")
_LITERAL_RULES = ("escape", "entity", "html_inline")


def unescaped(text: str) -> str:
    """Without the tags, entities and backslashes that stand for characters. All else stays, blanks too."""
    if not re.search(r"<[/a-zA-Z]|&[#\w]+;|\\", text):
        return text
    return _shown(_parser(_LITERAL_RULES).parseInline(text)[0].children, str).replace("\n", " ")


def inline_text(text: str, formula_text: Callable[[str], str]) -> str:
    """Also without the marks of emphasis, code, links and formulas. A <br> gives a new line."""
    if not re.search(r"<[/a-zA-Z]|[&\\*_`$\[]", text):
        return text
    parser = _parser((*_LITERAL_RULES, "emphasis", "backticks", "link", "image", "formula"))
    return _shown(parser.parseInline(text)[0].children, formula_text)


@cache
def _parser(rules: tuple[str, ...]) -> Any:
    from markdown_it import MarkdownIt

    parser = MarkdownIt("zero", {"html": True})
    parser.inline.ruler.push("formula", _formula)
    return parser.disable("formula").enable(list(rules))


def _formula(state: Any, silent: bool) -> bool:
    """markdown-it's rule for TeX between dollars. Two prices are no formula, nor are two of R's data$column."""
    found = _FORMULA.match(state.src, state.pos, state.posMax)
    if not found:
        return False
    before, after = state.src[state.pos - 1 : state.pos], state.src[found.end() : found.end() + 1]
    source = found[1] or found[2]
    is_price = source[0].isdigit() and (after.isdigit() or (after.isalpha() and " " in source))
    if is_price or (before.isalnum() and source[0].isalpha() and after.isalpha()):
        return False
    if not silent:
        state.push("formula", "", 0).content = source
    state.pos = found.end()
    return True


def _shown(tokens: Iterable[Any], formula_text: Callable[[str], str]) -> str:
    shown, script = "", ""
    # For each emphasis that is open, the stars that it shows
    stars: list[str] = []
    for token in tokens:
        text = token.content
        if token.type in ("em_open", "strong_open"):
            is_emphasis = not shown[-1:].strip() or shown[-1] == "|"
            stars.append("" if is_emphasis else token.markup)
            text = stars[-1]
        elif token.type in ("em_close", "strong_close"):
            text = stars.pop()
        elif token.type == "formula":
            script = {"^": "sup", "_": "sub"}.get(text[0], script)
            text = formula_text(text)
        elif token.type == "html_inline" and (tag := _TAG.match(text)):
            name = tag[1].lower()
            if name in ("sup", "sub"):
                script = "" if text.startswith("</") else name
            text = "\n" if name == "br" else ""
        elif token.type == "html_inline" and text.startswith("<!--"):
            text = ""
        if script and text:
            text, script = script_mark(shown, text, is_raised=script == "sup") + text, ""
        shown += text
    return shown
