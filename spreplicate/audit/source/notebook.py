"""The lines of a Jupyter notebook: each cell, and then the text that it printed. Nothing is run."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spreplicate.errors import DataError
from spreplicate.files import read_text

_COLOUR = re.compile(r"\x1b\[[\d;]*m")


def notebook_lines(file: Path) -> list[str]:
    try:
        texts = [text for cell in json.loads(read_text(file))["cells"] for text in _texts(cell)]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise DataError(f"{file.name} is damaged, or is not a Jupyter notebook. Export it as HTML.") from None
    return _COLOUR.sub("", "\n\n".join(texts)).replace("\r\n", "\n").split("\n")


def _texts(cell: Any) -> Iterator[str]:
    """A notebook stores a text whole, or as a list of its lines."""
    yield "".join(cell["source"])
    for output in cell.get("outputs", ()):
        yield "".join(output.get("text") or output.get("data", {}).get("text/plain", ""))
