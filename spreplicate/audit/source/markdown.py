"""The text cells of a notebook, which a browser shows as HTML."""

import re

from spreplicate.audit.source.flow import Item
from spreplicate.audit.source.html import html_items
from spreplicate.audit.source.latex import math_text

_MATH = re.compile(r"\$\$([^$]{1,2000})\$\$|\$([^$\n]{1,500})\$")


def markdown_items(text: str) -> list[Item]:
    from markdown_it import MarkdownIt

    text = _MATH.sub(lambda found: math_text(found[1] or found[2]).replace("*", "\\*"), text)
    return html_items(MarkdownIt("commonmark", {"breaks": True}).enable("table").render(text))
