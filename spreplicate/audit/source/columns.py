"""The cells of a table that is given as lines: which column each piece of a line stands in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from spreplicate.audit.source.document import Cell, Span, Table
from spreplicate.audit.source.shapes import CutLine, Kind, Piece, is_unfinished

# The first column, the last column, and what stands in them
Placed = tuple[int, int, Piece]


@dataclass
class Column:
    left: float
    right: float
    has_values: bool

    def overlap(self, piece: Piece) -> float:
        """Negative for a piece that stands apart from the column."""
        return min(self.right, piece.right) - max(self.left, piece.left)


def table_of(lines: Sequence[CutLine]) -> Table:
    rows = [line for line in lines if line.kind is Kind.ROW]
    filled = [line for line in lines if line.kind is not Kind.EMPTY]
    columns = aligned_columns(rows)
    placed: list[list[Placed]] = []
    if columns:
        head = filled[: filled.index(rows[0])]
        columns = _with_headed_columns(columns, head)
        placed = [_by_position(line, columns) for line in filled]
    if not columns or any(map(_is_crowded, placed)):
        columns, placed = [], _in_order(filled, rows)
    cells = _cells(_with_wrapped_labels(filled, placed))
    return Table(tuple(line.line for line in lines), tuple(cells), is_aligned=bool(columns))


def _is_crowded(row: list[Placed]) -> bool:
    """Whether a value shares its column with the piece before it."""
    return any(first[0] == second[0] and second[2].is_value for first, second in pairwise(row))


def aligned_columns(rows: Sequence[CutLine]) -> list[Column]:
    """The stretches that the columns take up, or none if the table has lost its alignment."""
    if not _is_padded(rows):
        return []
    if rows[0].has_tabs:
        fields = range(max(row.line.text.count("\t") for row in rows) + 1)
        with_values = {piece.left for row in rows for piece in row.values}
        return [Column(field, field + 1, field in with_values) for field in fields]
    columns = _before_the_bar(rows)
    widest = max(len(row.values) for row in rows)
    for row in sorted(rows, key=lambda row: (-len(row.values), -len(row.pieces))):
        if not _widen(columns, row, may_span=len(row.values) < widest):
            return []
    is_ragged = sum(column.has_values for column in columns) > widest and all(len(r.values) == widest for r in rows)
    return [] if is_ragged and not rows[0].line.words else _without_indents(columns, rows)


def _before_the_bar(rows: Sequence[CutLine]) -> list[Column]:
    """Where one bar runs down a table, as in Stata's, everything on its left is one column of labels."""
    if any(row.line.text.count("|") != 1 for row in rows):
        return []
    bars = [row.piece(at := row.line.text.index("|"), at + 1) for row in rows]
    if max(bar.left for bar in bars) >= min(bar.right for bar in bars):
        return []
    are_labels = all(piece.left > bars[0].left for row in rows for piece in row.values)
    return [Column(0, bars[0].left, False)] if are_labels else []


def _is_padded(rows: Sequence[CutLine]) -> bool:
    """Whether anything was put in to align the cells. Text with its blanks squeezed out can line up by chance."""
    texts = [row.line.text for row in rows]
    if all(row.line.words for row in rows):
        return True
    if any(row.has_tabs for row in rows):
        is_crowded = any(first.left == second.left for row in rows for first, second in pairwise(row.values))
        has_blanks = any(re.search(r"(?:^|\t) *\t", text) for text in texts)
        is_even = len({text.count("\t") for text in texts}) == 1
        return all(row.has_tabs for row in rows) and not is_crowded and (is_even or has_blanks)
    gaps = {
        second.left - first.right
        for row in rows
        for first, second in pairwise(row.pieces)
        if row.line.text[first.span.end : second.span.start] != " | " or row.line.text.count("|") > 1
    }
    return len(gaps) > 1 or max(gaps, default=0) > 2


def _widen(columns: list[Column], row: CutLine, may_span: bool) -> bool:
    """Makes room for a row's pieces, and says whether each value has a column to itself."""
    taken: list[Column] = []
    for piece in row.pieces:
        under = [column for column in columns if column.overlap(piece) > 0]
        if not under:
            under = [Column(piece.left, piece.right, piece.is_value)]
            columns.append(under[0])
            columns.sort(key=lambda column: column.left)
        if len(under) > 1:
            if piece.is_value and not may_span:
                return False
            continue
        if piece.is_value and any(column is under[0] for column in taken):
            return False
        if piece.is_value or not under[0].has_values:
            under[0].left, under[0].right = min(under[0].left, piece.left), max(under[0].right, piece.right)
        under[0].has_values |= piece.is_value
        taken.append(under[0])
    return True


def _without_indents(columns: list[Column], rows: Sequence[CutLine]) -> list[Column]:
    """Two columns of words that no row fills together are one, with some of its labels indented."""
    kept = columns[:1]
    for column in columns[1:]:
        pair = kept[-1], column
        is_apart = any(own.has_values for own in pair) or any(
            all(any(own.overlap(piece) > 0 for piece in row.pieces) for own in pair) for row in rows
        )
        if is_apart:
            kept.append(column)
        else:
            kept[-1].right = column.right
    return kept


def _with_headed_columns(columns: list[Column], head: Sequence[CutLine]) -> list[Column]:
    """A heading may stand over a column in which no row has anything, or only lines without numbers do."""
    widest = max(head, key=lambda line: len(line.pieces), default=None)
    if widest is None or len(widest.pieces) <= len(columns):
        return columns
    spare = [piece for piece in widest.pieces if all(column.overlap(piece) <= 0 for column in columns)]
    if not all(any(column.overlap(piece) > 0 for piece in widest.pieces) for column in columns if column.has_values):
        return columns
    return sorted([*columns, *(Column(piece.left, piece.right, False) for piece in spare)], key=lambda own: own.left)


def _by_position(line: CutLine, columns: list[Column]) -> list[Placed]:
    pieces = line.pieces
    if line.kind is not Kind.ROW and not line.has_tabs:
        pieces = [part for piece in pieces for part in _parted(line, piece, columns)]
        if len(pieces) == len(columns) > 1:
            return [(column, column, piece) for column, piece in enumerate(pieces)]
    return [(*_under(piece, columns), piece) for piece in pieces]


def _parted(line: CutLine, piece: Piece, columns: list[Column]) -> list[Piece]:
    """R parts its headings by one space only, but each of them ends where its column does."""
    under = [column for column in columns if column.overlap(piece) > 0]
    if len(under) < 2:
        return [piece]
    start, parts = piece.span.start, []
    words = [word.span() for word in re.compile(r"\S+").finditer(line.line.text, start, piece.span.end)]
    slack = 1.5 if line.line.words else 0
    for column in under[:-1]:
        ends = [i for i, word in enumerate(words[:-1]) if abs(line.piece(*word).right - column.right) <= slack]
        if not ends or words[ends[0]][1] <= start:
            return [piece]
        parts.append(line.piece(start, words[ends[0]][1]))
        start = words[ends[0] + 1][0]
    return [*parts, line.piece(start, piece.span.end)]


def _under(piece: Piece, columns: list[Column]) -> tuple[int, int]:
    """The first and the last column of a piece. One that is midway between two columns is of both."""
    overlaps = [column.overlap(piece) for column in columns]
    best = max(overlaps)
    if best > 0:
        least = best / 3 if piece.is_value else 0
        under = [position for position, overlap in enumerate(overlaps) if overlap > least]
    else:
        under = [position for position, overlap in enumerate(overlaps) if overlap >= 2 * best]
        under = under if len(under) == 2 else [overlaps.index(best)]
    return under[0], under[-1]


def _sides(row: CutLine) -> tuple[list[Piece], list[Piece]]:
    """A row's labels, with any number that counts the rows, and then the rest."""
    starts = [i for i, piece in enumerate(row.pieces) if piece.is_value and (i == 0 or not row.pieces[i - 1].is_value)]
    is_counted = len(starts) > 1 and starts[0] == 0 and re.fullmatch(r"\d+\.?", row.pieces[0].span.text)
    start = starts[1] if is_counted else starts[0]
    return row.pieces[:start], row.pieces[start:]


def _in_order(lines: Sequence[CutLine], rows: Sequence[CutLine]) -> list[list[Placed]]:
    """Without positions, a row's values fill the columns from the left, and its last label is the one before them."""
    labels = max(len(_sides(row)[0]) for row in rows)
    width = labels + max(len(_sides(row)[1]) for row in rows)
    placed = []
    for line in lines:
        if line.kind is Kind.ROW:
            placed.append([(i, i, piece) for i, piece in enumerate(line.pieces, labels - len(_sides(line)[0]))])
        elif not line.has_gaps:
            placed.append([(0, width - 1, line.piece(line.pieces[0].span.start, line.pieces[-1].span.end))])
        elif len(line.pieces) == width:
            placed.append([(i, i, piece) for i, piece in enumerate(line.pieces)])
        else:
            placed.append([(0, width - 1, piece) for piece in line.pieces])
    return placed


def _with_wrapped_labels(lines: Sequence[CutLine], placed: list[list[Placed]]) -> list[list[Placed]]:
    """Joins a line of words to the row above or below it, where it is plainly a part of that row's label."""
    rows: list[list[Placed]] = []
    waiting: list[Placed] = []
    has_begun = False
    for position, (line, row) in enumerate(zip(lines, placed, strict=True)):
        has_begun |= line.kind is Kind.ROW
        below = placed[position + 1] if position + 1 < len(lines) else []
        if line.kind is Kind.ROW or not row or (len(row) > 1 and not has_begun):
            rows.append(waiting + row)
            waiting = []
        elif line.is_a_barred_name:
            rows.append(row)
        elif _leads(row, below):
            waiting = row
        elif has_begun and _continues(rows[-1], row):
            rows[-1] = rows[-1] + row
        else:
            rows.append(row)
    return rows


def _leads(words: list[Placed], below: list[Placed]) -> bool:
    values = [placed for placed in below if placed[2].is_value]
    if len(words) > 1 or not values or words[0][1] >= values[0][0] or words[0][2].span.text.endswith(":"):
        return False
    label = next((piece.span.text for first, _, piece in below if first == words[0][0]), "")
    if not label:
        return not values[0][2].span.text.startswith(("(", "["))
    return words[0][2].span.text.count("(") > words[0][2].span.text.count(")") or bool(
        re.match(r"[a-z]+ [a-z]", label) and len(words[0][2].span.text) > len(label)
    )


def _continues(above: list[Placed], words: list[Placed]) -> bool:
    spans = [(first, piece.span) for first, _, piece in above if not piece.is_value]
    if not any(piece.is_value for _, _, piece in above) or any(first != last for first, last, _ in words):
        return False
    if not {first for first, _, _ in words} <= {first for first, _ in spans}:
        return False
    rest = words[0][2].span
    start = [span for first, span in spans if first == words[0][0]]
    if rest.text.endswith(":"):
        return False
    if len(words) > 1 or words[0][0] > min(first for first, _, piece in above if piece.is_value):
        return True
    is_long = " " in start[0].text and len(start[0].text) >= len(rest.text) / 2
    is_indented = start[0].line.number < rest.line.number and _is_centred(start[0], above)
    return is_unfinished(start[-1].text) or is_indented or (is_long and (rest.text[0].islower() or rest.text[0] == "("))


def _is_centred(label: Span, row: list[Placed]) -> bool:
    """Whether the label began on the line above its numbers, and so goes on below them."""
    return all(piece.span.line is not label.line for _, _, piece in row if piece.is_value) and bool(label.line.words)


def _cells(rows: list[list[Placed]]) -> list[Cell]:
    cells: list[Cell] = []
    for number, row in enumerate(rows):
        for first, last, piece in sorted(row, key=lambda placed: placed[0]):
            before = cells[-1] if cells and cells[-1].row == number else None
            if before and first == before.column:
                span = max(before.column_span, last - first + 1)
                cells[-1] = replace(before, parts=(*before.parts, piece.span), column_span=span)
                continue
            if before and first < before.column + before.column_span:
                cells[-1] = replace(before, column_span=first - before.column)
            cells.append(Cell(number, first, (piece.span,), column_span=last - first + 1))
    return cells
