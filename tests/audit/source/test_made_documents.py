"""One chapter as LibreOffice, pdfLaTeX and Chromium set it, beside the record of what its tables hold."""

import json
import re
from functools import cache
from pathlib import Path

import pypdfium2
import pytest

from spreplicate.audit.source import read_document
from spreplicate.audit.source.document import Listing, Table

MADE = Path(__file__).parent / "made"
RECORDED = json.loads((MADE / "tables.json").read_text(encoding="utf-8"))
PDFS = ["office.pdf", "latex.pdf", "browser.pdf", "paper.pdf"]
CHAPTERS = ["office.docx", "office.rtf", "latex.tex", "browser.html", *PDFS[:3]]


@cache
def document(name):
    return read_document(MADE / name)


def table(name, number):
    label = f"Table {number}" if name.endswith(".tex") else f"Tabel 4.{number}"
    (found,) = [block for block in document(name).blocks if isinstance(block, Table) and block.label == label]
    return found


def as_printed(name, text):
    """The chapter that was typed in a word processor has decimal commas."""
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text) if name.startswith("office") else text


@pytest.mark.parametrize("number", range(1, 7))
@pytest.mark.parametrize("name", [*CHAPTERS, "paper.pdf"])
def test_every_table_has_its_caption_cells_and_spans(name, number):
    found, recorded = table(name, number), RECORDED[number - 1]
    expected = [(row, column, as_printed(name, text), *spans) for row, column, text, *spans in recorded["cells"]]
    if name.endswith(".tex"):  # The source has a blank cell under the first heading, where the others span it.
        expected[0] = (*expected[0][:3], 1, 1)
    cells = [(cell.row, cell.column, cell.text, cell.row_span, cell.column_span) for cell in found.cells]
    for position, (cell, (_, _, text, *_)) in enumerate(zip(found.cells, expected, strict=False)):
        # A narrow cell breaks a word over its lines, and TeX puts a hyphen there.
        if len(cell.parts) > 1 and re.sub("[- ]", "", cell.text) == re.sub("[- ]", "", text) and not cell.numbers:
            cells[position] = (cell.row, cell.column, text, cell.row_span, cell.column_span)
    assert cells == expected
    assert found.caption == recorded["caption"]


@pytest.mark.parametrize("name", [*CHAPTERS, "paper.pdf"])
def test_lines_are_numbered_once_and_cells_point_into_them(name):
    numbers = [line.number for line in document(name).lines]
    assert numbers == sorted(set(numbers)) and numbers[0] == 1 and not document(name).notes
    for found in (block for block in document(name).blocks if isinstance(block, Table)):
        assert {part.line for cell in found.cells for part in cell.parts} <= set(found.lines)
    assert table(name, 4).lines[0].text.split("\t") == ["Uji", "Statistik", "p-value"]


@pytest.mark.parametrize("name", PDFS[:3])
def test_a_table_runs_over_a_page_break_without_the_margins_or_its_repeated_heading(name):
    pages = [line.page for line in table(name, 6).lines]
    assert len(pages) == 36 and pages == sorted(pages) and pages[0] < pages[-1]
    assert not any("Analisis Spasial" in line.text or line.text.strip().isdecimal() for line in document(name).lines)


@pytest.mark.parametrize("name", PDFS)
def test_a_numbers_box_holds_its_digits_on_its_page(name):
    """That is so of the table that is set sideways too."""
    cells = [cell for number in (2, 5, 6) for cell in table(name, number).cells if cell.column and cell.row > 1]
    numbers = [number for cell in cells for number in cell.numbers if "^" not in number.text]
    assert len(numbers) > 150
    with pypdfium2.PdfDocument(MADE / name) as pdf:
        pages = [(page.get_textpage(), page.get_height()) for page in pdf]
        for number in numbers:
            (text, height), box = pages[number.place.page - 1], number.place.box
            inside = text.get_text_bounded(box.left, height - box.bottom, box.right, height - box.top)
            assert inside.strip().replace("−", "-") == number.text


@pytest.mark.parametrize("name", CHAPTERS)
def test_the_equation_and_the_sentences_keep_their_numbers(name):
    slopes = [text for row, column, text, *_ in RECORDED[1]["cells"] if column == 1 and row > 0]
    (equation,) = [line for line in document(name).lines if line.text.strip().startswith("Y =")]
    assert [number.text for number in equation.numbers][:4] == [as_printed(name, text) for text in slopes]
    assert re.findall(r"X\d", equation.text) == ["X1", "X2", "X3"]
    prose = " ".join(" ".join(line.text for line in document(name).lines).split())
    rho = next(text for row, column, text, *_ in RECORDED[4]["cells"] if (row, column) == (6, 3))
    assert f"diperoleh ρ = {as_printed(name, rho)} dengan AIC" in prose and "memiliki R2 = 0" in prose


@pytest.mark.parametrize("name", CHAPTERS)
def test_pasted_output_keeps_its_columns(name):
    typed = [line.text for line in document("latex.tex").lines if line.text.startswith(("(Intercept)", "MSKN  "))]
    (found,) = [block for block in document(name).blocks if any("(Intercept)" in line.text for line in block.lines)]
    assert isinstance(found, Table) and len(typed) == 2 and set(typed) <= {line.text for line in found.lines}
    assert [cell.column for cell in found.cells if cell.row == found.cells[-1].row] == [0, 1, 2, 3, 4]


def test_only_what_the_author_typed_is_code():
    code = [block for block in document("browser.html").blocks if isinstance(block, Listing) and block.is_code]
    assert [line.text[:16] for block in code for line in block.lines] == ["summary(lagsarlm"]


def test_the_left_column_is_read_before_the_right():
    prose = " ".join(line.text.strip() for line in document("paper.pdf").lines).replace("- ", "")
    assert prose.count("Peubah penjelasnya adalah ") == prose.count("pembobot yang dipakai adalah queen") == 4
