"""Characters that are on the page but not in its text. Lengths are in sizes of the type."""

import re
from collections.abc import Iterator, Sequence

from spreplicate.audit.source.document import Box
from spreplicate.audit.source.pdf.geometry import Run

# A blank is narrower than this, and a minus no wider than this.
NARROWEST_SIGN, WIDEST_SIGN = 0.3, 0.9
# A page with more of these marks is a figure.
MOST_MARKS = 300
_DECIMAL = re.compile(r"\d*[.,]\d")


def restore_minus_signs(runs: Sequence[Run], lost_glyphs: Sequence[Box]) -> list[str]:
    """A glyph of a font of signs that stands close before a number is taken for its minus. Gives those numbers."""
    numbers = [run for run in runs if _DECIMAL.match(run.text)] if lost_glyphs else []
    signed = []
    for glyph in lost_glyphs[:MOST_MARKS]:
        for run in numbers:
            if abs(run.baseline - glyph.top) < 1 and NARROWEST_SIGN < (run.left - glyph.left) / run.size < WIDEST_SIGN:
                signed.append(run.text)
                run.text, run.left = "−" + run.text, glyph.left
    return signed


def underscores(runs: Sequence[Run], strokes: Sequence[Box]) -> Iterator[Run]:
    """TeX draws the underscore of a name as a short rule on the baseline."""
    short = [stroke for stroke in strokes if 1.5 < stroke.right - stroke.left < 8 and stroke.bottom - stroke.top < 1]
    for stroke in short[:MOST_MARKS]:
        level = [run for run in runs if abs(run.baseline - stroke.bottom) < 0.1 * run.size]
        after = next((run for run in level if -0.05 < (run.left - stroke.right) / run.size < 0.15), None)
        if after and not any(run.left < (stroke.left + stroke.right) / 2 < run.right for run in level):
            after.follows_blank = False
            yield Run("_", stroke.left, after.left, after.baseline, after.size, after.font)
