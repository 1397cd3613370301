"""Lines sorted into blocks by their shapes. The numbers are made up."""

import re

import pytest

from spreplicate.audit.source.document import Box, Line, Listing, Prose, Table, Word
from spreplicate.audit.source.layout import blocks_of
from spreplicate.audit.source.text import text_document

SENTENCE = "The lag model is then preferred, since it has the least criterion of 375.3 among all three."
MODELS = """\
              OLS          SAR
Constant     12.50***      8.10***
             (2.50)       (2.00)
W * Income                 0.70
"""


def rows(table):
    count = table.cells[-1].row + 1
    return [{cell.column: cell.text for cell in table.cells if cell.row == row} for row in range(count)]


def only_table(text):
    (table,) = [block for block in text_document(text, "t").blocks if isinstance(block, Table)]
    return table


def as_set_on_a_page(text):
    """Each word keeps its place in a box, and the text keeps single spaces."""
    for number, line in enumerate(text.splitlines(), 1):
        words, start = [], 0
        for word in re.finditer(r"\S+", line):
            box = Box(5 * word.start(), 12 * number, 5 * word.end(), 12 * number + 10)
            words.append(Word(start, start + len(word[0]), box))
            start += len(word[0]) + 1
        yield Line(" ".join(line.split()), number, 1, tuple(words))


def test_every_line_is_in_one_block_of_its_kind():
    text = f"{SENTENCE}\nTable 4.2 Estimates\n{MODELS}AIC: 375.3, (AIC for lm: 382.7)\n"
    document = text_document(text, "t")
    assert [type(block) for block in document.blocks] == [Prose, Prose, Table, Listing]
    assert [line.number for line in document.lines] == list(range(1, 9))


def test_a_blank_cell_keeps_the_others_in_their_columns():
    expected = [{1: "OLS", 2: "SAR"}, {0: "Constant", 1: "12.50***", 2: "8.10***"}, {1: "(2.50)", 2: "(2.00)"}]
    for table in (only_table(MODELS), *blocks_of(list(as_set_on_a_page(MODELS)))):
        assert table.is_aligned and rows(table) == [*expected, {0: "W * Income", 2: "0.70"}]


def test_a_table_without_its_blanks_says_so():
    assert not only_table(re.sub(" +", " ", MODELS)).is_aligned


@pytest.mark.parametrize("gap", [" ", "    ", "\t"])
def test_a_long_label_is_still_a_row(gap):
    label = "share of the people who live in the households below the line"
    table = only_table(gap.join(["Term", "Estimate", "SE\nx", "1.5", f"0.2\n{label}", "2.5", "0.3"]))
    assert list(rows(table)[-1].values()) == [label, "2.5", "0.3"]


def test_one_heading_and_one_row_are_a_table():
    assert rows(only_table("Moran I   p-value\n  0.294     0.009")) == [
        {0: "Moran I", 1: "p-value"},
        {0: "0.294", 1: "0.009"},
    ]


def test_a_wrapped_label_is_one_cell_and_a_section_is_a_row():
    text = "Term              Estimate\nShare of people        1.5\nwithout work\n"
    text += "Direct effects\nx                      2.5"
    assert [row[0] for row in rows(only_table(text))] == ["Term", "Share of people without work", "Direct effects", "x"]


def test_headings_that_one_space_parts_go_to_their_columns():
    text = "    Estimate Std. Error t value\nINC  -1.5973     0.3341  -4.780\nx   -10.2739     0.1032  -2.654"
    assert rows(only_table(text))[0] == {1: "Estimate", 2: "Std. Error", 3: "t value"}


@pytest.mark.parametrize(
    "text", ["| a | b |\n|--|--|\n| x | -1.5 |", "a,b\nx,-1.5", "##  a      b\n##  x   − 1.5", "a    b\nx    - 1.5"]
)
def test_markdown_csv_and_knitr_give_the_same_number(text):
    cell = only_table(text).cells[-1]
    assert (cell.row, cell.column, [number.text for number in cell.numbers]) == (1, 1, ["-1.5"])


def test_statas_markup_is_laid_out_as_its_viewer_does():
    rows = [
        "{smcl}",
        "{col 4}y {c |}{col 11}Coef.",
        "{hline 5}{c +}{hline 9}",
        "{txt}{ralign 4:x} {c |}{res}{space 5}-1.5",
    ]
    assert [line.text for line in only_table("\n".join(rows)).lines] == [
        "   y |    Coef.",
        "-----+---------",
        "   x |     -1.5",
    ]
