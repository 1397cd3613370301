"""Sorting lines into prose, listings and tables, by the shapes and positions of their words alone."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from spreplicate.audit.source.columns import table_of
from spreplicate.audit.source.document import Block, Line, Listing, Prose
from spreplicate.audit.source.shapes import CutLine, Kind

# At most this many lines of words stand between two rows, and this many above the first.
MAX_BETWEEN, MAX_HEAD = 3, 7
# Copying from a web page can put blank lines, and a rule, between any two rows.
MAX_EMPTY = 4
# A title that stands alone above several columns has at most this many words.
MAX_TITLE_WORDS = 5
# Lines of a PDF file that are this much further apart than is usual begin a paragraph.
PARAGRAPH_GAP = 1.4


def blocks_of(lines: Sequence[Line]) -> list[Block]:
    """Every line is in one block, in the order given. A blank line stays with the block before it."""
    cut = [CutLine(line) for line in lines]
    blocks: list[Block] = []
    done = at = 0
    while at < len(cut):
        if cut[at].kind is not Kind.ROW:
            at += 1
            continue
        end = _end_of_rows(cut, at)
        start = _start_of_head(cut, at, end, done)
        if _is_a_table(cut[start:end]):
            blocks += [*_passages(cut[done:start]), table_of(cut[start:end])]
            done = end
        at = end
    return [*blocks, *_passages(cut[done:])]


def _end_of_rows(cut: Sequence[CutLine], first: int) -> int:
    end, words, empty, widest = first + 1, 0, 0, cut[first]
    for at in range(first + 1, len(cut)):
        line, last_row = cut[at], cut[end - 1]
        if line.kind is Kind.EMPTY:
            empty += 1
        elif line.is_a_barred_name:
            empty = 0
        elif line.kind is Kind.ROW and line.line.page == last_row.line.page:
            if words and not _goes_on(line, widest, cut[end:at]):
                break
            end, words, empty = at + 1, 0, 0
            widest = max(widest, line, key=lambda row: len(row.values))
        elif line.kind is Kind.WORDS and not _is_a_new_head(line, last_row, empty > 0):
            words, empty = words + 1, 0
        else:
            break
        if words > MAX_BETWEEN or empty > MAX_EMPTY:
            break
    return end + (end < len(cut) and _ends_last_label(cut[end], cut[end - 1]))


def _goes_on(row: CutLine, widest: CutLine, between: Sequence[CutLine]) -> bool:
    """Whether a row that follows some words is still in the columns of the rows above them."""
    if len(row.values) != len(widest.values) and not between[0].line.text.strip():
        return False
    if row.has_tabs or not (row.has_gaps and widest.has_gaps):
        return row.has_tabs == widest.has_tabs and (
            row.pieces[0].is_value or not widest.pieces[0].is_value or row.has_tabs
        )
    under = [
        [own for own in widest.values if own.left < piece.right and piece.left < own.right] for piece in row.pieces
    ]
    of_values = [own for piece, own in zip(row.pieces, under, strict=True) if piece.is_value]
    is_label_clear = row.pieces[0].is_value or not under[0]
    covered = [piece for own in of_values for piece in own]
    return is_label_clear and all(len(own) <= 1 for own in of_values) and len(set(covered)) == len(covered)


def _is_a_new_head(line: CutLine, row: CutLine, is_apart: bool) -> bool:
    """Whether words stand over the columns of numbers. A row such as "Fixed effects  Yes  Yes  No" repeats itself."""
    is_counted = len(row.values) > 1 and row.pieces[0].is_value and not row.pieces[1].is_value
    numbers = row.values[1:] if is_counted else row.values
    if len(line.pieces) == 1:
        is_squeezed = not row.line.words and not re.search(r"\t|\S  +\S", row.line.text)
        return is_squeezed and len(line.line.text.split()) > max(len(numbers), 2)
    if line.has_tabs != row.has_tabs:
        return True
    over = [
        piece.span.text for piece in line.pieces if numbers[0].left < piece.right and piece.left < numbers[-1].right
    ]
    is_labelled = len(over) < len(line.pieces)
    return bool(over) and not (
        is_labelled and len(over) > 1 and len(set(over)) <= (min(2, len(over) - 1) if is_apart else 2)
    )


def _ends_last_label(line: CutLine, row: CutLine) -> bool:
    if line.kind is not Kind.WORDS or len(line.pieces) != 1 or row.pieces[0].is_value or line.line.numbers:
        return False
    rest, label = line.pieces[0], row.pieces[0]
    return " " in label.span.text and rest.span.text[0].islower() and rest.right < row.values[0].left


def _start_of_head(cut: Sequence[CutLine], first: int, end: int, floor: int) -> int:
    """The top line of the headings. A caption, or a program's own title, stays outside the table."""
    widest = max((line for line in cut[first:end] if line.kind is Kind.ROW), key=lambda line: len(line.values))
    start, count, has_headings = first, 0, False
    for at in range(first - 1, max(floor, first - 2 * MAX_HEAD) - 1, -1):
        line = cut[at]
        if line.kind is Kind.EMPTY:
            if has_headings and not line.line.text.strip():
                break
            continue
        count += 1
        if count > MAX_HEAD or line.line.page != cut[first].line.page or not _may_be_a_heading(line):
            break
        if _heads_columns(line, widest, has_headings) and not _ends_a_caption(cut, at):
            start, has_headings = at, True
        elif has_headings and line.pieces[0].right > widest.values[0].left:
            break
    return start


def _may_be_a_heading(line: CutLine) -> bool:
    is_spread = len(line.pieces) > 2 and not re.search("[=:] ", line.line.text) and line.kind is not Kind.STATEMENT
    return line.kind is Kind.WORDS or (is_spread and not line.has_decimals and not _is_justified(line))


def _is_justified(line: CutLine) -> bool:
    """Running text that was stretched to the margin has wide gaps, but they are all alike."""
    gaps = [second.left - first.right for first, second in pairwise(line.pieces)]
    return line.kind is Kind.PROSE and max(gaps) < 1.3 * min(gaps)


def _heads_columns(line: CutLine, row: CutLine, has_headings: bool) -> bool:
    if line.has_gaps:
        return True
    piece = line.piece(line.pieces[0].span.start, line.pieces[-1].span.end)
    words = piece.span.text.split()
    label_end = max((own.right for own in row.pieces[:2] if not own.is_value), default=0)
    is_over_numbers = piece.left >= label_end and piece.right > row.values[0].left - 2 * (not line.has_tabs)
    is_squeezed = not row.has_gaps and not row.line.words
    if has_headings and is_squeezed:
        return 1 < len(words) <= len(row.values) + 1 and not piece.span.text.endswith((":", "."))
    if has_headings:
        return is_over_numbers and len(words) <= MAX_TITLE_WORDS and bool(label_end or piece.left)
    is_wide = len(words) >= len(row.values) and not piece.span.text.endswith(":")
    return is_over_numbers or (is_wide and (is_squeezed or piece.right > row.values[0].left))


def _ends_a_caption(cut: Sequence[CutLine], at: int) -> bool:
    is_lone = len(cut[at].pieces) == 1 and at > 0 and bool(cut[at].line.words)
    return is_lone and cut[at - 1].kind is Kind.TITLE and len(cut[at - 1].line.text.split()) > 2 * MAX_TITLE_WORDS - 2


def _is_a_table(lines: Sequence[CutLine]) -> bool:
    rows = [line for line in lines if line.kind is Kind.ROW]
    if lines[0].kind is not Kind.ROW:
        return len(rows) > 1 or rows[0].has_decimals or len(rows[0].values) > 1
    return sum(len(row.pieces) > 1 for row in rows) > 1 or (len(rows[0].values) > 2 and rows[0].has_decimals)


def _passages(cut: Sequence[CutLine]) -> Iterator[Block]:
    pitches = [pitch for above, line in pairwise(cut) if (pitch := _pitch(above.line, line.line)) > 0]
    widest_pitch = PARAGRAPH_GAP * median(pitches or [0.0])
    lines: list[Line] = []
    was_prose = False
    for position, line in enumerate(cut):
        above = cut[position - 1] if position else None
        is_prose = was_prose if line.kind is Kind.EMPTY else _is_prose(line, above if was_prose else None)
        is_apart = above is not None and (above.kind is Kind.EMPTY or _pitch(above.line, line.line) > widest_pitch)
        begins_paragraph = is_prose and line.kind is not Kind.EMPTY and (is_apart or line.kind is Kind.TITLE)
        if lines and (is_prose != was_prose or begins_paragraph):
            yield Prose(tuple(lines)) if was_prose else Listing(tuple(lines))
            lines = []
        lines.append(line.line)
        was_prose = is_prose
    if lines:
        yield Prose(tuple(lines)) if was_prose else Listing(tuple(lines))


def _pitch(above: Line, line: Line) -> float:
    if not above.words or not line.words or above.page != line.page:
        return 0.0
    return line.words[0].box.bottom - above.words[0].box.bottom


def _is_prose(line: CutLine, prose_above: CutLine | None) -> bool:
    if line.kind in (Kind.PROSE, Kind.TITLE):
        return True
    words = line.line.text.split()
    if words[0] in (">", ".", ">>>") or "<-" in line.line.text:
        return False
    if not line.line.words and re.search(r"\S(?:\t| {3,})\S", line.line.text):
        return False
    plain = sum(bool(re.fullmatch(r"[(\"']?[^\W\d_]{2,}(?:-[^\W\d_]+)?[.,;:)\"']*", word)) for word in words)
    if plain >= max(6, len(words) / 2):
        return True
    # The rest of a sentence may have few words.
    if prose_above and prose_above.kind is Kind.PROSE and not prose_above.line.text.rstrip().endswith((".", ":")):
        return line.kind is not Kind.ROW or len(line.values) < 2
    is_heading = line.kind is Kind.WORDS and len(line.pieces) == 1 and not words[-1].endswith(":")
    return is_heading and plain >= len(words) / 2
