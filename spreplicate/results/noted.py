"""A table that prints its reservations under itself."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd

from spreplicate.document.core import WIDTH
from spreplicate.document.escape import printable


class _NotedFrame(pd.DataFrame):
    """Whatever is computed from it is a plain DataFrame."""

    def __repr__(self) -> str:
        notes = (textwrap.fill(f"Note: {note}", WIDTH) for note in self.attrs.get("notes", ()))
        return "\n".join([super().__repr__(), *map(printable, notes)])

    def _repr_html_(self) -> Any:
        table = pd.DataFrame(self)._repr_html_()  # type: ignore[operator]
        return table and table + "".join(f"<p>Note: {html.escape(note)}</p>" for note in self.attrs.get("notes", ()))


def noted(table: pd.DataFrame, notes: Sequence[str]) -> pd.DataFrame:
    """The table, with the notes in `.attrs["notes"]`."""
    if not notes:
        return table
    marked = _NotedFrame(table)
    marked.attrs["notes"] = tuple(notes)
    return marked
