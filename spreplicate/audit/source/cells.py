"""A row of a Word or HTML table as lines of text."""

import re
from collections.abc import Sequence
from itertools import zip_longest

MOST_SPAN = 40
_NUMBER_FIRST = re.compile(r"[(\[<\s]*[-−–]?\s?[.,]?\d")


def spanned(text: str, span: str) -> list[str]:
    """A cell, and a blank for each further column that its attribute says it covers."""
    return [text, *[""] * (min(int(span), MOST_SPAN) - 1 if span.isdecimal() else 0)]


def row_lines(cells: Sequence[str]) -> str:
    """A cell's second line may be its error, or a whole further row. In a row of words, it only continues the first."""
    if len(cells) == 1:  # A frame around pasted output
        return cells[0].rstrip("\n") + "\n"
    parts = [[" ".join(line.split()) for line in cell.split("\n") if line.strip()] for cell in cells]
    depth = max((len(own) for own in parts if own and all(map(_NUMBER_FIRST.match, own))), default=1)
    parts = [own if len(own) == depth else [" ".join(own)] for own in parts]
    return "".join("\t".join(line) + "\n" for line in zip_longest(*parts, fillvalue=""))
