"""What a PDF file does to words, numbers and tables, one thing at a time."""

import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure

import spreplicate as sp
from spreplicate.audit.source import read_document
from tests.audit.source.pages import (
    ROWS,
    SENTENCE,
    placed,
    read_pages,
    rows_in,
    rule,
    ruled,
    spans_in,
    tables_in,
    text,
    texts_in,
)

FILLER = text(72, 700, SENTENCE)


def numbers_in(document):
    return [number.text for _, _, number in document.numbers()]


# ---- Words and numbers


def test_an_index_joins_its_letter_and_a_notes_mark_does_not_join_a_number(tmp_path):
    page = text(72, 100, "X") + text(78.7, 103, "1", 7) + text(150, 100, "0.25") + text(169.5, 96, "2", 7)
    page += text(250, 100, "2.5x10") + text(280.6, 96, "-3", 7)
    document = read_pages(tmp_path, page + FILLER)
    assert texts_in(document)[0] == "X1 0.25^2 2.5x10^-3" and numbers_in(document) == ["0.25", "2.5x10^-3"]


def test_an_exponent_over_an_index_comes_first_unless_the_index_is_a_number(tmp_path):
    page = text(72, 100, "R") + text(79.2, 103, "adj", 7) + text(79.5, 96, "2", 7)
    page += text(172, 100, "X") + text(179, 103, "1", 7) + text(178.7, 96, "2", 7)
    assert texts_in(read_pages(tmp_path, page + FILLER))[0] == "R2_adj X1^2"


@pytest.mark.parametrize(
    ("pieces", "numbers"),
    [
        ([(72, "="), (81, "0."), (91.2, "5034")], ["0.5034"]),
        ([(72, "="), (81, "-"), (86.5, "0,"), (96.7, "15")], ["-0,15"]),
        ([(72, "-"), (77.5, "0"), (85, "."), (90, "6"), (97.5, "8")], ["-0.68"]),
        ([(72, "-1.07***-1.01**")], ["-1.07", "-1.01"]),
        ([(72, "y = 1.50+0.75X1")], ["1.50", "0.75"]),
        # These are not one number.
        ([(72, "in 2020. 35 units, 1.5 - 2.5")], ["2020", "35", "1.5", "2.5"]),
        ([(72, "i = 1,"), (96.5, "2,"), (106.7, "3")], ["1", "2", "3"]),
    ],
)
def test_a_number_is_whole_however_it_was_spaced(tmp_path, pieces, numbers):
    page = "".join(text(x, 100, words) for x, words in pieces)
    assert [number.lstrip("+") for number in numbers_in(read_pages(tmp_path, page + FILLER))] == numbers


def test_an_error_set_small_under_its_estimate_is_no_index(tmp_path):
    page = (
        text(72, 100, "462.") + text(91.5, 100, "223", font="C") + text(75, 107, "(450.", 7) + text(91, 107, "572)", 7)
    )
    assert texts_in(read_pages(tmp_path, page + FILLER))[:2] == ["462.223", "(450.572)"]


def test_bold_that_was_made_by_printing_twice_is_read_once(tmp_path):
    page = placed(ROWS) + FILLER + text(172.3, 132, "-1.049") + text(172.3, 116.2, "45.603")
    assert rows_in(*tables_in(read_pages(tmp_path, page))) == ROWS


@pytest.mark.parametrize(("font", "code"), [("MathematicalPi-One", "2"), ("AdvSigns", "2"), ("CMSY10", "\0")])
def test_a_minus_from_a_font_of_signs_is_a_minus(tmp_path, font, code):
    document = read_pages(tmp_path, placed([*ROWS[:2], ["INC", f"|{code}|1.049", "0.307"]]), signs=font)
    assert rows_in(*tables_in(document)) == ROWS
    assert ["1.049" in note for note in document.notes] == ([] if "Pi" in font else [True])


def test_the_ink_shows_a_point_that_texs_font_calls_a_colon(tmp_path):
    """Matplotlib sets formulas in TeX's fonts, whose own codes are all that the file has."""
    figure = Figure()
    figure.text(0.1, 0.8, r"$\rho = 0.4544$ at 12:30")
    figure.text(0.1, 0.5, SENTENCE, size=6)
    with rc_context({"pdf.fonttype": 42, "mathtext.fontset": "cm"}):
        figure.savefig(tmp_path / "a.pdf")
    line = texts_in(read_document(tmp_path / "a.pdf"))[0]
    assert "0.4544" in line and "12:30" in line


def test_an_underscore_that_is_drawn_is_part_of_its_name(tmp_path):
    page = text(72, 100, "pop") + rule(89.2, 99.8, 92.4, 99.8) + text(92.5, 100, "density") + FILLER
    assert texts_in(read_pages(tmp_path, page))[0] == "pop_density"


def test_justified_text_is_no_table(tmp_path):
    words = ["nilai", "uji", "ini", "2.25", "dan", "juga", "3.50", "atau"]
    lines = (f"BT 9 Tw 72 {700 - 14 * i} Td /H 10 Tf ({' '.join(words)}) Tj ET\n" for i in range(3))
    document = read_pages(tmp_path, "".join(lines))
    assert not tables_in(document) and [line.text for line in document.lines] == [" ".join(words)] * 3


def test_a_watermark_and_what_is_off_the_page_are_left_out(tmp_path):
    slanted = "BT /H 40 Tf 0.7 0.7 -0.7 0.7 150 700 Tm (DRAF 2.50) Tj ET\n"
    document = read_pages(tmp_path, placed(ROWS) + slanted + text(2_000_000_000, 116, "9.99"))
    assert rows_in(*tables_in(document)) == ROWS and len(numbers_in(document)) == 4


def test_boxes_are_those_of_the_page_as_a_viewer_turns_it(tmp_path):
    sideways = "q 0 1 -1 0 842 0 cm\n" + placed(ROWS) + "Q\n"
    (table,) = tables_in(read_pages(tmp_path, sideways, page_keys="/Rotate 90"))
    assert rows_in(table) == ROWS
    assert table.cells[4].numbers[0].place.box == pytest.approx((172, 108, 202.6, 118), abs=0.1)


# ---- Margins


def test_running_heads_go_and_what_tables_repeat_stays(tmp_path):
    def page(number):
        head = text(72, 40, f"{20 + number}    Bab 4" if number % 2 else f"Hasil    {20 + number}")
        return head + text(72, 80, f"Tabel {number}") + placed(ROWS) + text(72, 800, "Universitas Contoh")

    document = read_pages(tmp_path, *map(page, range(1, 7)))
    assert texts_in(document) == [line for i in range(1, 7) for line in (f"Tabel {i}", *map(" ".join, ROWS))]
    assert [table.label for table in tables_in(document)] == [f"Tabel {i}" for i in range(1, 7)]


@pytest.mark.parametrize("has_sentences", [True, False])
def test_the_numbers_of_lines_go_and_those_of_a_tables_rows_stay(tmp_path, has_sentences):
    rows = [*ROWS, ["HOVAL", "-0.266", "0.089"], ["rho", "0.423", "0.120"]]
    numbers = "".join(text(30, 100 + 16 * i, str(211 + i)) for i in range(5))
    sentence = text(30, 84, "210") + text(72, 84, SENTENCE + ".") if has_sentences else ""
    (table,) = tables_in(read_pages(tmp_path, sentence + placed(rows) + numbers))
    assert rows_in(table)[-1] == (rows[-1] if has_sentences else ["215", *rows[-1]])


def test_a_table_is_parted_from_the_running_text_beside_it(tmp_path):
    prose = "".join(text(40, 100 + 12 * i, "kata yang ada pada kolom kiri dari halaman yang ini") for i in range(8))
    table = "".join(text(320 + 80 * j, 100 + 12 * i, cell) for i, row in enumerate(ROWS) for j, cell in enumerate(row))
    document = read_pages(tmp_path, prose + table)
    assert rows_in(*tables_in(document)) == ROWS and texts_in(document)[8:] == [" ".join(row) for row in ROWS]


# ---- Ruled tables


def test_a_centred_label_goes_to_its_estimate(tmp_path):
    body = [["", "0.25***", "0.31"], ["", "[5.97]", "[1.20]"], ["", "0.45", ""], ["", "[1.10]", ""]]
    page = placed([["", "SAR", "SEM"]]) + placed(body, 120, 14) + text(72, 127, "gini") + text(72, 155, "rho")
    (table,) = tables_in(read_pages(tmp_path, page + ruled(88, 106, 170)))
    assert rows_in(table)[1:] == [["gini", *body[0][1:]], body[1], ["rho", *body[2][1:]], body[3]]


@pytest.mark.parametrize(
    ("start", "rest", "whole"),
    [("0.0000000000", "453", "0.0000000000453"), ("1.25e-", "05", "1.25e-05"), ("-", "0.307", "-0.307")],
)
def test_a_number_that_a_narrow_cell_breaks_is_one_number(tmp_path, start, rest, whole):
    page = placed([ROWS[0], ["Constant", "45.603", start]], pitch=20) + text(272, 132, rest) + placed(ROWS[2:], 152)
    (table,) = tables_in(read_pages(tmp_path, page + ruled(88, 106, 160)))
    assert rows_in(table) == [ROWS[0], ["Constant", "45.603", whole], ROWS[2]]


def test_a_count_under_an_estimate_is_not_the_rest_of_it(tmp_path):
    rows = [*ROWS, ["N", "49", "49"]]
    assert rows_in(*tables_in(read_pages(tmp_path, placed(rows, pitch=13) + ruled(88, 104, 146)))) == rows


def test_a_label_midway_down_its_rows_spans_them(tmp_path):
    body = [["", f"b{i}", f"0.{i}5"] for i in range(3)]
    page = placed([["Place", "Term", "Estimate"]]) + ruled(88, 106, 158, 210)
    page += placed(body, 120) + text(72, 136, "Pati") + placed(body, 172) + text(72, 188, "Kudus")
    (table,) = tables_in(read_pages(tmp_path, page))
    assert spans_in(table) == {"Pati": (3, 1), "Kudus": (3, 1)} and rows_in(table)[4] == ["Kudus", "b0", "0.05"]


def test_a_column_without_numbers_keeps_its_place(tmp_path):
    rows = [["Variable", "OLS", "SAR", "SEM"], ["rho", "", "0.423", ""], ["lambda", "", "", "0.547"]]
    assert rows_in(*tables_in(read_pages(tmp_path, placed(rows, width=70) + ruled(88, 105, 140)))) == rows


def test_a_heading_above_the_first_rule_is_of_the_table(tmp_path):
    (table,) = tables_in(read_pages(tmp_path, text(72, 60, SENTENCE) + placed(ROWS) + ruled(105, 121, 137) + FILLER))
    assert rows_in(table) == ROWS and table.lines[0].text == "\t".join(ROWS[0])


def test_a_long_title_and_a_row_of_words_are_rows_of_their_table(tmp_path):
    title = "Panel A: estimates of the lag model with all the fixed effects"
    rows = [ROWS[0], [title, "", ""], *ROWS[1:], ["rho", "0.423", "0.120"], ["Controls", "Yes", "No"]]
    assert rows_in(*tables_in(read_pages(tmp_path, placed(rows) + ruled(88, 105, 153, 186)))) == rows


def test_text_between_two_tables_parts_them(tmp_path):
    page = text(72, 80, "Table 1.First") + placed(ROWS) + ruled(88, 105, 140)
    page += text(72, 160, "Table 2. Second") + placed(ROWS, 180) + ruled(168, 185, 220)
    first, second = tables_in(read_pages(tmp_path, page))
    assert [(table.label, table.caption) for table in (first, second)] == [("Table 1", "First"), ("Table 2", "Second")]
    assert rows_in(first) == rows_in(second) == ROWS


def test_a_frame_around_output_is_no_grid(tmp_path):
    lines = ["          Estimate  Error", "Constant    45.603  7.257", "INC         -1.049  0.307"]
    page = "".join(text(72, 100 + 12 * i, line, font="C") for i, line in enumerate(lines))
    document = read_pages(tmp_path, page + ruled(88, 132) + rule(66, 88, 66, 132) + rule(360, 88, 360, 132))
    assert [line.text for line in document.lines] == lines and rows_in(*tables_in(document))[1:] == ROWS[1:]


# ---- Page breaks


@pytest.mark.parametrize("has_rules", [True, False])
@pytest.mark.parametrize("top", [[], [ROWS[0]], [["Tabel 4.2 (lanjutan)"], ROWS[0]]])
def test_a_table_goes_on_over_a_page_break(tmp_path, top, has_rules):
    more = [["HOVAL", "-0.266", "0.089"], ["rho", "0.423", "0.120"]]
    first = text(72, 680, "Tabel 4.2 Model SAR") + placed(ROWS, 700) + (ruled(688, 705) if has_rules else "")
    start = 100 + 16 * len(top)
    rules = ruled(*([start - 28, start - 11] if top else []), start + 22)
    second = placed([*top, *more]) + (rules if has_rules else "") + text(72, 300, SENTENCE)
    (table,) = tables_in(read_pages(tmp_path, first, second))
    assert rows_in(table) == ROWS + more and table.label == "Tabel 4.2"
    assert [cell.numbers[0].place.page for cell in table.cells if cell.column == 1 and cell.numbers] == [1, 1, 2, 2]


@pytest.mark.parametrize("has_rules", [True, False])
@pytest.mark.parametrize("heading", [ROWS[0], ["Variable", "Direct", "Indirect"]])
def test_another_table_at_the_top_of_the_next_page_is_not_joined(tmp_path, heading, has_rules):
    other = [heading, ["Constant", "60.279", "5.366"], ["INC", "-0.957", "0.334"]]
    first = placed(ROWS, 700) + (ruled(688, 705, 740) if has_rules else "")
    second = placed(other) + (ruled(88, 105, 140) if has_rules else "")
    assert [rows_in(table) for table in tables_in(read_pages(tmp_path, first, second))] == [ROWS, other]


# ---- What cannot be read


def test_a_page_without_text_is_noted_and_a_scan_is_refused(tmp_path):
    (note,) = read_pages(tmp_path, placed(ROWS) + FILLER, "", FILLER).notes
    assert "no text" in note and note.endswith(": 2.")
    with pytest.raises(sp.DataError, match="seems to be a scan"):
        read_pages(tmp_path, "", text(72, 800, "2"))


def test_a_long_thesis_is_read_and_a_longer_file_is_refused(tmp_path):
    prose = "".join(text(72, 100 + 14 * i, SENTENCE) for i in range(12))
    (table,) = tables_in(read_pages(tmp_path, *[prose] * 399, placed(ROWS)))
    assert rows_in(table) == ROWS and table.lines[0].page == 400
    with pytest.raises(sp.DataError, match=r"a\.pdf: it is over the limit of 1,000 pages"):
        read_pages(tmp_path, *[""] * 1001)
