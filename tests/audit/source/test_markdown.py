"""Markdown files: tables, fences, HTML and prose, with each number on its line of the file."""

import pytest

import spreplicate as sp
from spreplicate.audit.read import read_printed
from spreplicate.audit.source import read_document
from spreplicate.audit.source.text import plain_line
from tests.audit.source.pages import ROWS, rows_in, spans_in, tables_in, texts_in
from tests.audit.source.test_formats import OUTPUT, code_in, html_table

TABLE = "| Variable | Estimate | Error |\n|:--|--:|--:|\n| Constant | 45.603 | 7.257 |\n| INC | -1.049 | 0.307 |\n"
KNITTED = "\n".join(f"## {line}" for line in OUTPUT.split("\n"))
INDENTED = "\n".join(f"    {line}" for line in KNITTED.split("\n"))


@pytest.fixture
def read(tmp_path):
    def written_and_read(content, name="a.md"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return read_document(tmp_path / name)

    return written_and_read


def lines_of_numbers(document):
    return {number.text: number.place.line for _, _, number in document.numbers() if "." in number.text}


@pytest.mark.parametrize("name", ["a.md", "a.Rmd", "a.qmd", "a.markdown"])
def test_a_table_has_its_cells_and_caption_and_not_the_note_below_it(read, name):
    document = read(f"### **Table 2.** Lag model\n\n{TABLE}Errors are in the last column.", name)
    (table,) = tables_in(document)
    assert (table.label, table.caption, rows_in(table)) == ("Table 2", "Lag model", ROWS)
    assert texts_in(document)[-1] == "Errors are in the last column."


def test_each_number_has_its_line_in_the_file(read):
    html = "<table>\n<tr><th colspan=2>SEM\n\n    <tr><td>λ<td>0.55\n\n<tr>\n<td>AIC<td>380.1</table>"
    formula = "$$\ny = 0.75x\n$$"
    text = (
        f"The *share* is\n**12.5** here.\n\n{TABLE}\n```\n\nBP = 3.21\n```\n\n{html}\n\n{formula}\n\n<pre>\n\n6.6</pre>"
        "\n\nLast comes 8.25."
    )
    document = read(text + "\n\n<!-- 9.99 -->")
    found = lines_of_numbers(document)
    assert found.pop("0.75") == 22  # A formula is placed where it begins.
    assert len(found) == 10 and all(digits in text.split("\n")[at - 1] for digits, at in found.items())
    assert found["8.25"] == 30 and spans_in(tables_in(document)[1]) == {"SEM": (1, 2)}


@pytest.mark.parametrize(
    "text",
    [OUTPUT, KNITTED, INDENTED, f"```\n{KNITTED}\n```", f"~~~r\n{OUTPUT}\n~~~", f"```text\n{OUTPUT}"],
    ids=["bare", "knitted", "indented", "fenced", "coloured", "unclosed"],
)
def test_output_is_a_table_however_it_is_set_off(read, text):
    (table,) = tables_in(read(f"The fit:\n\n{text}"))
    assert rows_in(table)[1:3] == ROWS[1:]


@pytest.mark.parametrize("info", ["{r fit, echo=FALSE}", "r", " python", "{.r .cell-code}"])
def test_code_stays_as_typed(read, info):
    assert code_in(read(f"```{info}\nfit(d$y, d$x*2*w)\n```")) == ["fit(d$y, d$x*2*w)"]


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("y = 2*3 + 4*5", None),
        ("* p<0.1; ** p<0.05; *** p<0.01", None),
        ("Signif. codes: 0 '***' 0.001 '**' 0.01 '*' 0.05", None),
        ("From $5.5 to $6.5, in d$a and d$b, or <NA>", None),
        ("See [the *lag* `W_y`](http://example.org/1.5)", "See the lag W_y"),
        (r"$\rho$ is $-$0.42$^{1}$ or &minus;0.5<sup>2</sup>", "ρ is -0.42^1 or -0.5^2"),
        (r"**0.42**\*\* and 0.3<sup>*</sup>, 0.2<sup>*</sup>", "0.42** and 0.3*, 0.2*"),
    ],
)
def test_marks_go_and_stars_of_significance_stay(read, source, shown):
    assert texts_in(read(source)) == [shown or source]


@pytest.mark.parametrize(
    "text",
    [TABLE + "| HOVAL | -0.266 | 0.089 | 0.003 |", f"<center>\n{TABLE}| p | 0.003 |\n</center>", "<table>\n\n0.003"],
    ids=["long row", "within a tag", "unclosed table"],
)
def test_what_a_browser_would_drop_or_run_together_is_kept(read, text):
    assert lines_of_numbers(read(text))["0.003"] == text[: text.index("0.003")].count("\n") + 1


def test_claims_are_those_of_the_same_table_when_pasted():
    text = "| | OLS | SAR |\n|-|-|-|\n| INC | -1.597**<br>(0.334) | -1.049*<br>(0.307) |\n| AIC | 382.75 | 376.34 |"
    pasted, parsed = (
        [
            (model.name, claim.quantity, claim.printed)
            for model in read_printed(text, name).models
            for claim in model.claims
        ]
        for name in ("a.txt", "a.md")
    )
    assert len(parsed) >= 6 and sorted(parsed) == sorted(pasted)


def test_html_in_a_raw_fence_is_read_as_html(read):
    (table,) = tables_in(read(f"Estimates\n\n```{{=html}}\n{html_table(ROWS)}\n```"))
    assert rows_in(table) == ROWS and table.lines[0].number == 4


@pytest.mark.parametrize("name", ["a.md", "a.log"])
def test_a_terminals_colours_hide_no_number(read, name):
    (table,) = tables_in(read(OUTPUT.replace("-1.049", "\x1b[1;31m-1.049\x1b[0m"), name))
    assert rows_in(table)[1:3] == ROWS[1:]


def test_pasted_text_loses_marks_only_in_cells():
    assert plain_line(r"## | **a\_b** | `x` | $R^2$ | &lt;0.01<sup>**</sup> |") == "a_b\tx\tR2\t<0.01**\t"
    assert plain_line("<none>   _b_  `x`  [1](2)") == "<none>   _b_  `x`  [1](2)"


def test_deep_quotations_lose_nothing_and_a_wide_table_is_refused(read):
    assert lines_of_numbers(read("> " * 200 + "about 1.5")) == {"1.5": 1}
    with pytest.raises(sp.DataError, match="2,000 columns"):
        read("|a" * 3000 + "\n" + "|-" * 3000)
    with pytest.raises(sp.DataError, match="200,000 cells"):
        read("|a" * 1000 + "\n" + "|-" * 1000 + "\n|1" * 300)
