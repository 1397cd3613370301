"""Word, RTF, HTML, LaTeX and notebooks: cells, marks, captions, and files that mislead or are too much."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest

import spreplicate as sp
from spreplicate.audit.source import is_document, read_document
from spreplicate.audit.source.document import Listing
from tests.audit.source.pages import ROWS, SENTENCE, rows_in, spans_in, tables_in, texts_in

MADE = Path(__file__).parent / "made"
OUTPUT = "          Estimate  Error\nConstant    45.603  7.257\nINC         -1.049  0.307\nHOVAL       -0.266  0.089"


@pytest.fixture
def read(tmp_path):
    def written_and_read(name, content):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return read_document(tmp_path / name)

    return written_and_read


def html_table(rows):
    return "<table>" + "".join("<tr><td>" + "<td>".join(row) for row in rows) + "</table>"


def code_in(document):
    code = [block for block in document.blocks if isinstance(block, Listing) and block.is_code]
    return [line.text for block in code for line in block.lines]


# ---- Word


def run(text, properties=""):
    return f'<r><rPr>{properties}</rPr><t xml:space="preserve">{text}</t></r>'


def word_cell(*paragraphs, properties=""):
    content = "".join(f"<p>{text if text.startswith('<') else run(text)}</p>" for text in paragraphs)
    return f"<tc><tcPr>{properties}</tcPr>{content}</tc>"


def word_table(*rows):
    cells = ("".join(cell if "<tc>" in cell or "<trPr>" in cell else word_cell(cell) for cell in row) for row in rows)
    return "<tbl>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</tbl>"


@pytest.fixture
def read_word(tmp_path):
    def with_body(body):
        space = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
        with zipfile.ZipFile(MADE / "office.docx") as made, zipfile.ZipFile(tmp_path / "a.docx", "w", 8) as file:
            file.writestr("_rels/.rels", made.read("_rels/.rels"))
            file.writestr(
                "word/document.xml", f'<document xmlns="{space}" xmlns:w="{space}"><body>{body}</body></document>'
            )
        return read_document(tmp_path / "a.docx")

    return with_body


def test_word_gives_what_is_shown(read_word):
    raised, symbol = '<vertAlign w:val="superscript"/>', '<rFonts w:ascii="Symbol"/>'
    revised = (
        run("0.4") + "<del><r><delText>871</delText></r></del><ins>" + run("233") + "</ins>" + run("9", "<vanish/>")
    )
    equation = f"<oMath><sSub><e>{run('β')}</e><sub>{run('1')}</sub></sSub><d><e>{run('INC')}</e></d></oMath>"
    (table,) = tables_in(
        read_word(
            word_table(
                [run("r", symbol), revised, run("0.120") + run("1", raised)],
                [
                    equation,
                    f"<sdt><sdtContent>{word_cell('-1.049')}</sdtContent></sdt>",
                    run("3 × 10") + run("-1", raised),
                ],
                ['<trPr><gridBefore w:val="2"/></trPr>', "0.5"],
                ["<trPr><del/></trPr>", "struck", "9.9"],
            )
        )
    )
    assert rows_in(table) == [["ρ", "0.4233", "0.120^1"], ["β1(INC)", "-1.049", "3 × 10^-1"], ["", "", "0.5"]]
    assert [number.text for number in table.cells[2].numbers] == ["0.120"]


def test_borders_that_were_dragged_apart_make_no_columns(read_word):
    wide = '<gridSpan w:val="2"/>'
    body = word_table(
        [word_cell("Variable", properties=wide), "Estimate"], ["INC", word_cell("-1.049", properties=wide)]
    )
    (table,) = tables_in(read_word(body))
    assert rows_in(table) == [["Variable", "Estimate"], ["INC", "-1.049"]] and not spans_in(table)


def test_rows_typed_into_one_are_parted_and_an_error_stays_with_its_estimate(read_word):
    stacked = [word_cell(*column) for column in zip(*ROWS[1:], strict=True)]
    (table,) = tables_in(
        read_word(word_table(ROWS[0], stacked, [word_cell("Spatial", "lag"), word_cell("0.42", "(0.12)")]))
    )
    assert rows_in(table) == [*ROWS, ["Spatial lag", "0.42 (0.12)", ""]]
    assert [line.text for line in table.lines[-2:]] == ["Spatial lag\t0.42\t", "\t(0.12)\t"]
    assert [part.line for part in table.cells[-1].parts] == list(table.lines[-2:])


def test_output_in_a_frame_is_a_table_by_its_blanks(read_word):
    (table,) = tables_in(read_word(word_table([word_cell(*OUTPUT.split("\n"))])))
    assert rows_in(table)[1:3] == ROWS[1:]


def test_words_pages_are_those_that_it_last_showed(read_word):
    turn = "<r><lastRenderedPageBreak/></r>"
    document = read_word(word_table(*ROWS[:2], [turn + run(cell) for cell in ROWS[2]]) + f"<p>{turn}{run('End')}</p>")
    assert [line.page for line in document.lines] == [1, 1, 2, 3]


def test_an_embedded_object_is_noted(read_word):
    (note,) = read_word(f"<p>{run('Model')}<r><object><OLEObject/></object></r></p>").notes
    assert "not read: 1" in note


def test_a_word_file_that_inflates_or_nests_is_refused(read_word):
    with pytest.raises(sp.DataError, match=r"a\.docx: it is over the limit of 2,000,000 elements"):
        read_word("<p/>" * 2_000_001)
    with pytest.raises(sp.DataError, match="nested"):
        read_word("<sdt>" * 200 + "</sdt>" * 200)


# ---- RTF


def rtf_row(*cells, edges=(1000, 2000, 3000)):
    definition = "".join(rf"\cellx{edge}" for edge in edges)
    return rf"\trowd{definition}" + "".join(rf"\pard\intbl {cell}\cell" for cell in cells) + "\\row\n"


def test_rtf_gives_what_is_shown(read):
    fonts = r"{\fonttbl{\f0 Times;}{\f1\fcharset2 Symbol;}{\f2\fcharset238 Arial;}}{\*\unknown 9.9}{\header 8.8\par}"
    rows = rtf_row("", "SAR", edges=(1000, 3000))
    rows += rtf_row(r"{\f1 r}", r"0.4{\deleted 871}{\revised 233}", r"0.12{\super 1}")
    rows += rtf_row(r"{\f2 sta\'b3a}", r"{\uc0\u8722 1.5}\line (0.3)", r"\u8722\'3f2.5{\pict\bin3 }}}}")
    document = read("a.rtf", rf"{{\rtf1\ansi{fonts}Tabel 2. Hasil\par {rows}\pard End\par}}")
    (table,) = tables_in(document)
    assert rows_in(table) == [["", "SAR", ""], ["ρ", "0.4233", "0.12^1"], ["stała", "-1.5 (0.3)", "-2.5"]]
    assert spans_in(table) == {"SAR": (1, 2)} and table.label == "Tabel 2" and texts_in(document)[-1] == "End"


def test_a_caption_in_the_first_row_is_no_row(read):
    rows = rtf_row("Table 3: Lag model", edges=(3000,)) + "".join(rtf_row(*row) for row in ROWS)
    (table,) = tables_in(read("a.rtf", rf"{{\rtf1 {rows}}}"))
    assert (table.label, table.caption, rows_in(table)) == ("Table 3", "Lag model", ROWS)


# ---- HTML


def test_html_cells_that_span_rows_keep_the_others_in_their_columns(read):
    page = '<table><tr><th rowspan=2>Term<th colspan="2">Model<tr><th>SAR<th>SEM<tr><td>&rho;<td rowspan=2>0.42<td>'
    (table,) = tables_in(read("a.html", page + "<tr><td>\\(\\lambda\\)<td>0.55<sup>**</sup></table>"))
    assert rows_in(table) == [["Term", "Model", ""], ["", "SAR", "SEM"], ["ρ", "0.42", ""], ["λ", "", "0.55**"]]
    assert spans_in(table) == {"Term": (2, 1), "Model": (1, 2), "0.42": (2, 1)}


@pytest.mark.parametrize(
    "between",
    ["<font size=2>text<br>" * 1000, f"<script>{'1.5;' * 3_000_000}</script>", "</body></html>"],
    ids=["unclosed", "script", "ended"],
)
def test_html_is_read_to_its_end(read, between):
    assert [rows_in(table) for table in tables_in(read("a.html", html_table(ROWS) + between + html_table(ROWS)))] == [
        ROWS
    ] * 2


def test_a_table_that_lays_out_the_page_is_opened(read):
    page = html_table([["Menu", html_table(ROWS)], ["Output", f"<pre>{OUTPUT}</pre>"]])
    assert [rows_in(table)[1:3] for table in tables_in(read("a.html", page))] == [ROWS[1:]] * 2


def test_html_that_nests_too_deeply_is_refused(read):
    with pytest.raises(sp.DataError, match="nested"):
        read("a.html", "<div>" * 200 + html_table(ROWS))


def test_what_the_html_parser_gives_up_on_is_not_lost_in_silence(read):
    """Only newer releases of lxml stop at some depth."""
    try:
        outcome = [rows_in(table) for table in tables_in(read("a.html", "<font>" * 3000 + html_table(ROWS)))]
    except sp.DataError as error:
        outcome = str(error)
    assert outcome == [ROWS] or "nested too deeply" in outcome


# ---- Captions


def labels_in(document):
    return [(table.label, table.caption) for table in tables_in(document)]


@pytest.mark.parametrize(
    ("before", "found"),
    [
        ("<p>Table 3.Shapiro-Wilk test", ("Table 3", "Shapiro-Wilk test")),
        ("<p>TABEL IV<p>Hasil uji", ("TABEL IV", "Hasil uji")),
        ("<p>Tabela A.2 – Wyniki", ("Tabela A.2", "Wyniki")),
        ("<p>Tabel 4. 2 Hasil", ("Tabel 4. 2", "Hasil")),
        ("<p>Tabel 4.2 menunjukkan hasil berikut.", ("", "")),
        ("<p>Tabel 4.2 Hasil ........ 31", ("", "")),
        ("<p>Gambar 4.2 Peta", ("", "")),
    ],
)
def test_a_caption_is_told_from_a_sentence_and_from_a_list_of_tables(read, before, found):
    assert labels_in(read("a.html", before + html_table(ROWS))) == [found]


def test_a_caption_between_two_tables_goes_the_way_of_the_others(read):
    table, captions = html_table(ROWS), [("Table 1", "SAR"), ("Table 2", "SEM")]
    assert labels_in(read("a.html", f"<p>Table 1. SAR{table}<p>Table 2. SEM{table}")) == captions
    assert labels_in(read("a.html", f"{table}<p>Table 1. SAR{table}<p>Table 2. SEM")) == captions


def test_a_caption_without_a_table_is_noted(read):
    page = f"<p>Table 1. SAR{html_table(ROWS)}<p>{SENTENCE * 3}<p>Table 2. SEM<p><img src=a.png><p>{SENTENCE * 3}"
    (note,) = read("a.html", page).notes
    assert note.endswith("is not read: Table 2 (line 6 of the text).")


def test_the_word_for_a_table_is_found_in_a_language_without_a_lexicon(read):
    page = "".join(f"<p>Taulukko {i}. Tulokset{html_table(ROWS)}<p>{SENTENCE}" for i in (1, 2))
    assert labels_in(read("a.html", page)) == [("Taulukko 1", "Tulokset"), ("Taulukko 2", "Tulokset")]


# ---- LaTeX


def test_latex_gives_what_is_shown(read):
    source = r"""\newcommand{\se}[1]{(#1)} \newcommand{\be}{\begin{equation}} \def\sym#1{\ifmmode^{#1}\else\(^{#1}\)\fi}
    \begin{document} \begin{table}[h] \resizebox{\textwidth}{!}{\begin{tabular}{l>{$}c<{$}c} \toprule
    \multirow{2}{*}{Term} & \multicolumn{2}{c}{Mod\`ele} \\ \cmidrule(lr){2-3} & SAR & \textbf{SEM} \\[2pt] % 9.99
    $\beta_{1}$ R\&D & -1{,}05\sym{***} & \makecell{$-$0.96 \\ \se{0.33}} \\
    $R^2$ & 0.65\tnote{1} & \phantom{0}$2 \times 10^{-3}$ \\ \bottomrule
    \end{tabular}} \caption{Two models\label{t}} \end{table} \end{document} 8.88"""
    document = read("a.tex", source)
    (table,) = tables_in(document)
    assert rows_in(table) == [
        ["Term", "Modèle", ""],
        ["", "SAR", "SEM"],
        ["β1 R&D", "-1,05***", "-0.96 (0.33)"],
        ["R2", "0.65^1", "2 × 10^-3"],
    ]
    assert spans_in(table) == {"Term": (2, 1), "Modèle": (1, 2)}
    assert (table.label, table.caption) == ("Table 1", "Two models") and len(document.blocks) == 2


def test_the_halves_of_a_number_that_latex_aligns_are_joined(read):
    rows = r"Variable & \multicolumn{2}{c}{Estimate} & \multicolumn{2}{c}{Error} \\ Constant & 45&603 & 7&257 \\ "
    (table,) = tables_in(read("a.tex", r"\begin{tabular}{p{2cm}*{2}{r@{.}l}}" + rows + r"INC & $-1$&049 & 0&307"))
    assert rows_in(table) == ROWS and not spans_in(table)


def test_latex_inputs_rows_and_output_from_its_own_folder_only(tmp_path):
    (folder := tmp_path / "paper").mkdir()
    (tmp_path / "secret.tex").write_text("9.99")
    (folder / "rows.tex").write_text("".join(" & ".join(row) + r" \\" for row in ROWS))
    (folder / "fit.txt").write_text(OUTPUT)
    source = r"\input{main}\input{../secret}\begin{tabular}{lrr}\input{rows}\end{tabular}\verbatiminput{fit.txt}"
    (folder / "main.tex").write_text(source)
    document = read_document(folder / "main.tex")
    assert [rows_in(table)[1:3] for table in tables_in(document)] == [ROWS[1:]] * 2 and "9.99" not in texts_in(document)
    assert document.notes == ("The source inputs ../secret, which is not in its folder and was not read.",)


@pytest.mark.parametrize(
    "source",
    ["{" * 5000, r"\begin{table}" * 5000, r"\def\many#1{" + "#1" * 1000 + r"}\many{" + "x" * 1000 + "}"],
    ids=["groups", "environments", "commands"],
)
def test_latex_that_nests_or_inflates_is_refused(read, source):
    with pytest.raises(sp.DataError, match="over the limit"):
        read("a.tex", source)


# ---- Notebooks


def test_a_notebook_has_code_streams_and_displayed_tables(read):
    streams = [{"output_type": "stream", "name": "stdout", "text": part} for part in (OUTPUT[:42], [OUTPUT[42:]])]
    shown = {"data": {"text/html": html_table(ROWS), "text/plain": "<HTML object>"}}
    markdown = "Table 1. Typed\n\n| a | b |\n|---|---|\n| $\\rho$ | **0.42** |"
    cells = [
        {"cell_type": "code", "source": ["fit = ols(y, x)\n", "print(fit)"], "outputs": [*streams, shown]},
        {"cell_type": "markdown", "source": markdown},
    ]
    document = read("a.ipynb", json.dumps({"cells": cells}))
    printed, displayed, typed = tables_in(document)
    assert rows_in(printed)[1:3] == rows_in(displayed)[1:] == ROWS[1:]
    assert (typed.label, rows_in(typed)) == ("Table 1", [["a", "b"], ["ρ", "0.42"]])
    assert code_in(document) == ["fit = ols(y, x)", "print(fit)"]


# ---- Which format


@pytest.mark.parametrize("made", ["office.rtf", "browser.html", "office.docx", "office.pdf", "latex.tex"])
def test_the_content_tells_the_format_where_the_name_misleads(tmp_path, made):
    file = shutil.copy(MADE / made, tmp_path / "thesis.doc")
    assert is_document(file) and rows_in(tables_in(read_document(file))[3])[0] == ["Uji", "Statistik", "p-value"]


@pytest.mark.parametrize("name", ["Output", "fit.log"])
def test_text_is_read_under_any_name(tmp_path, read, name):
    (table,) = tables_in(read(name, f"Table 2. Estimates\n\n{OUTPUT}"))
    assert (table.label, rows_in(table)[1:3]) == ("Table 2", ROWS[1:]) and not is_document(tmp_path / name)


def test_an_old_word_file_is_refused_with_advice(tmp_path):
    (tmp_path / "a.doc").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(sp.DataError, match=r"Save it as \.docx or PDF"):
        read_document(tmp_path / "a.doc")
