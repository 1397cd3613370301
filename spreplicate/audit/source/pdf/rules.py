"""The horizontal and vertical lines that are drawn on a page."""

import ctypes
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import Any

from spreplicate.audit.source.document import Box
from spreplicate.audit.source.pdf.geometry import Frame, Rule, Rules

# In points: a rule is no thicker than this, and its pieces are no further apart.
THICKEST, WIDEST_BREAK = 3.5, 2.5
# Pieces of one rule are level with each other within this.
LEVEL = 1.0
# Anything shorter is a tick, a dash or the bar over a letter.
SHORTEST = 6.0
# A map has far more objects than any table. Those of a page beyond this many are not looked at.
MOST_OBJECTS = 20_000
# A path with more segments is a drawing, and forms are followed this deep.
MOST_SEGMENTS, MOST_FORM_DEPTH = 400, 4


def strokes_of(page: Any) -> list[Box]:
    """The box of each thin straight line, whether it was stroked or filled."""
    import pypdfium2
    import pypdfium2.raw as pdfium

    left, _, _, top = page.get_bbox()
    from_top = pypdfium2.PdfMatrix(1, 0, 0, -1, -left, top)
    objects = (pdfium.FPDFPage_GetObject(page.raw, i) for i in range(pdfium.FPDFPage_CountObjects(page.raw)))
    paths = (found for found in islice(_with_matrices(objects, from_top, 0), MOST_OBJECTS) if found)
    return [box for path, matrix in paths for box in _strokes(path, matrix)]


def _with_matrices(objects: Iterable[Any], outer: Any, depth: int) -> Iterator[tuple[Any, Any] | None]:
    """Each path with the matrix that takes it to the page, and None for any other object."""
    import pypdfium2
    import pypdfium2.raw as pdfium

    matrix = pdfium.FS_MATRIX()
    for page_object in objects:
        kind = pdfium.FPDFPageObj_GetType(page_object)
        if kind not in (pdfium.FPDF_PAGEOBJ_PATH, pdfium.FPDF_PAGEOBJ_FORM):
            yield None
            continue
        pdfium.FPDFPageObj_GetMatrix(page_object, matrix)
        whole = pypdfium2.PdfMatrix.from_raw(matrix).multiply(outer)
        if kind == pdfium.FPDF_PAGEOBJ_PATH:
            yield page_object, whole
        elif depth < MOST_FORM_DEPTH:
            count = pdfium.FPDFFormObj_CountObjects(page_object)
            inner = (pdfium.FPDFFormObj_GetObject(page_object, i) for i in range(count))
            yield from _with_matrices(inner, whole, depth + 1)


def _strokes(path: Any, matrix: Any) -> Iterator[Box]:
    import pypdfium2.raw as pdfium

    fill, is_stroked = ctypes.c_int(), ctypes.c_int()
    pdfium.FPDFPath_GetDrawMode(path, fill, is_stroked)
    if not is_stroked.value and _is_filled_white(path):
        return
    for points in _outlines(path, matrix):
        for corners in pairwise(points) if is_stroked.value else [points]:
            xs, ys = [x for x, _ in corners], [y for _, y in corners]
            box = Box(min(xs), min(ys), max(xs), max(ys))
            width, height = box.right - box.left, box.bottom - box.top
            is_thin = min(width, height) <= LEVEL or (not is_stroked.value and min(width, height) <= THICKEST)
            # The shading behind a blank or a dash is as narrow as a rule, but is no taller than its line.
            if is_thin and (height <= THICKEST or height > 8 * width):
                yield box


def _is_filled_white(path: Any) -> bool:
    import pypdfium2.raw as pdfium

    red, green, blue, opacity = (ctypes.c_uint() for _ in range(4))
    pdfium.FPDFPageObj_GetFillColor(path, red, green, blue, opacity)
    return opacity.value == 0 or min(red.value, green.value, blue.value) > 250


def _outlines(path: Any, matrix: Any) -> list[list[tuple[float, float]]]:
    """The corners of each part of a path, unless it has curves."""
    import pypdfium2.raw as pdfium

    count, x, y = pdfium.FPDFPath_CountSegments(path), ctypes.c_float(), ctypes.c_float()
    outlines: list[list[tuple[float, float]]] = []
    for index in range(count if count <= MOST_SEGMENTS else 0):
        segment = pdfium.FPDFPath_GetPathSegment(path, index)
        kind = pdfium.FPDFPathSegment_GetType(segment)
        pdfium.FPDFPathSegment_GetPoint(segment, x, y)
        point = matrix.on_point(x.value, y.value)
        if kind == pdfium.FPDF_SEGMENT_MOVETO or not outlines:
            outlines.append([point])
        elif kind == pdfium.FPDF_SEGMENT_LINETO and _is_upright(outlines[-1][-1], point):
            outlines[-1].append(point)
        else:
            return []
    return outlines


def _is_upright(start: tuple[float, float], end: tuple[float, float]) -> bool:
    """Whether the line is level or vertical, or is only the bevel at a border's corner."""
    return min(abs(end[0] - start[0]), abs(end[1] - start[1])) <= THICKEST


def rules_of(strokes: Iterable[Box], frame: Frame) -> Rules:
    horizontal, vertical = [], []
    for left, top, right, bottom in map(frame.turned, strokes):
        if right - left >= bottom - top:
            horizontal.append(Rule((top + bottom) / 2, left, right))
        if bottom - top >= right - left:
            vertical.append(Rule((left + right) / 2, top, bottom))
    return Rules(_joined(horizontal), _joined(vertical))


def _joined(pieces: list[Rule]) -> list[Rule]:
    """A word processor draws the border of each cell on its own."""
    levels: list[list[Rule]] = []
    for piece in sorted(pieces):
        if levels and piece.at - levels[-1][0].at <= LEVEL:
            levels[-1].append(piece)
        else:
            levels.append([piece])
    rules: list[Rule] = []
    for level in levels:
        first = len(rules)
        for piece in sorted(level, key=lambda piece: piece.start):
            if len(rules) > first and piece.start <= rules[-1].end + WIDEST_BREAK:
                rules[-1] = rules[-1]._replace(end=max(rules[-1].end, piece.end))
            else:
                rules.append(piece._replace(at=level[0].at))
    return [rule for rule in rules if rule.end - rule.start >= SHORTEST]
