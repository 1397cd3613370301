"""What a page holds besides its characters: straight strokes, and glyphs that PDFium leaves out of its text."""

import ctypes
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import Any, NamedTuple

from spreplicate.audit.source.document import Box

# In points: a stroked line is level within this, and a filled one is no thicker than this.
LEVEL, THICKEST = 1.0, 3.5
# A map has far more objects than any table. Those of a page beyond this many are not looked at.
MOST_OBJECTS = 30_000
# A path with more segments is a drawing, and forms are followed this deep.
MOST_SEGMENTS, MOST_FORM_DEPTH = 400, 4
# Among a font's flags, the one that says that it has other characters than the Latin ones
_SYMBOLIC = 4


class Drawing(NamedTuple):
    strokes: list[Box]
    # Where a glyph begins that is of a font of signs which the file lacks. Each box is a point.
    lost_glyphs: list[Box]


def drawing_of(page: Any) -> Drawing:
    import pypdfium2
    import pypdfium2.raw as pdfium

    left, _, _, top = page.get_bbox()
    from_top = pypdfium2.PdfMatrix(1, 0, 0, -1, -left, top)
    objects = (pdfium.FPDFPage_GetObject(page.raw, i) for i in range(pdfium.FPDFPage_CountObjects(page.raw)))
    drawing = Drawing([], [])
    for page_object, kind, outer in islice(_within_forms(objects, from_top, 0), MOST_OBJECTS):
        if kind == pdfium.FPDF_PAGEOBJ_PATH:
            drawing.strokes.extend(_strokes(page_object, _matrix(page_object, outer)))
        elif kind == pdfium.FPDF_PAGEOBJ_TEXT and _is_lost(page_object):
            x, y = _matrix(page_object, outer).on_point(0, 0)
            drawing.lost_glyphs.append(Box(x, y, x, y))
    return drawing


def _within_forms(objects: Iterable[Any], outer: Any, depth: int) -> Iterator[tuple[Any, int, Any]]:
    """Each object with its type, and the matrix that takes the form that it is in to the page."""
    import pypdfium2.raw as pdfium

    for page_object in objects:
        kind = pdfium.FPDFPageObj_GetType(page_object)
        yield page_object, kind, outer
        if kind == pdfium.FPDF_PAGEOBJ_FORM and depth < MOST_FORM_DEPTH:
            count = pdfium.FPDFFormObj_CountObjects(page_object)
            inner = (pdfium.FPDFFormObj_GetObject(page_object, i) for i in range(count))
            yield from _within_forms(inner, _matrix(page_object, outer), depth + 1)


def _matrix(page_object: Any, outer: Any) -> Any:
    import pypdfium2
    import pypdfium2.raw as pdfium

    matrix = pdfium.FS_MATRIX()
    pdfium.FPDFPageObj_GetMatrix(page_object, matrix)
    return pypdfium2.PdfMatrix.from_raw(matrix).multiply(outer)


def _is_lost(text_object: Any) -> bool:
    """A glyph that the substitute for its font lacks has no ink, and PDFium takes it for a blank."""
    import pypdfium2.raw as pdfium

    font = pdfium.FPDFTextObj_GetFont(text_object)
    if pdfium.FPDFFont_GetIsEmbedded(font) or not pdfium.FPDFFont_GetFlags(font) & _SYMBOLIC:
        return False
    left, bottom, right, top = (ctypes.c_float() for _ in range(4))
    pdfium.FPDFPageObj_GetBounds(text_object, left, bottom, right, top)
    return left.value == right.value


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
