"""Stata's logs in SMCL, the markup in which it saves them unless told otherwise."""

import re

# No log is wider than this.
MAX_WIDTH = 255
_DIRECTIVE = re.compile(r"\{([a-z]+|\.-|\.\.\.)(?: ([^{}:]{1,20}))?(?::([^{}]*+))?\}")
# A style may stand within another directive.
_STYLE = re.compile(r"\{(?:txt|text|res|result|com|inp|err|bf|it|sf|hi)(?::([^{}]*+))?\}")
# What {c ...} stands for. Any other is a corner or a joint of a table's rules.
_CHARACTERS = {"|": "|", "+": "+", "-(": "{", ")-": "}", "S|": "$", "'g": "`"}


def is_smcl(first_line: str) -> bool:
    return first_line.strip() == "{smcl}"


def as_displayed(line: str) -> str:
    """One line as Stata's viewer shows it."""
    line, shown, at = _STYLE.sub(r"\1", line), "", 0
    for directive in _DIRECTIVE.finditer(line):
        shown, at = shown + line[at : directive.start()], directive.end()
        name, argument, text = directive[1], directive[2] or "", directive[3] or ""
        width = min(int(argument), MAX_WIDTH) if argument.isdecimal() else 0
        if name == "col":
            shown = shown.ljust(width - 1)
        elif name in ("hline", ".-"):
            shown += "-" * (width or 79)
        elif name == "c":
            shown += _CHARACTERS.get(argument, "-")
        elif name in ("ralign", "space"):
            shown += text.rjust(width)
        else:
            shown += text.ljust(width) if name in ("lalign", "center") else text
    return shown + line[at:]
