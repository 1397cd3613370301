"""One interpreter reads a table whichever way it is set. The numbers are made up."""

import pytest

from spreplicate.audit.read import read_labels, read_printed
from spreplicate.audit.source.document import Cell, Document, Line, Listing, Span, Table
from spreplicate.audit.source.text import text_document

ROWS = "Intercept\t4.50\t0.30\nx\t1.50\t0.20\n"
TABLE = f"Variable\tEstimate\tSE\n{ROWS}"


def read(text):
    return {model.name: {claim.cell: claim.printed for claim in model.claims} for model in read_printed(text).models}


def methods(text):
    return [(model.estimator, model.is_foreign) for model in read_printed(text).models]


def table_of(rows, first_line=1, page=None, **others):
    """A table with true cells, as a Word file gives it. A cell is its text, or that and its number of columns."""
    lines, cells = [], []
    for row, texts in enumerate(rows):
        texts = [text if isinstance(text, tuple) else (text, 1) for text in texts]
        line = Line("\t".join(text for text, _ in texts), first_line + row, page)
        start = column = 0
        for text, span in texts:
            if text:
                cells.append(Cell(row, column, (Span(line, start, start + len(text)),), column_span=span))
            start, column = start + len(text) + 1, column + span
        lines.append(line)
    return Table(tuple(lines), tuple(cells), **others)


@pytest.mark.parametrize(
    "text",
    [
        "\tSAR\t\tSEM\t\n\tCoef\tp\tCoef\tp\nIntercept\t4.5\t0.01\t6.5\t0.03\nx\t1.5\t0.02\t2.5\t0.04",
        "\tCoef\t\tp\t\n\tSAR\tSEM\tSAR\tSEM\nIntercept\t4.5\t6.5\t0.01\t0.03\nx\t1.5\t2.5\t0.02\t0.04",
        "Koefisien\tSAR\tSEM\nIntercept\t4.5\t6.5\np-value\t0.01\t0.03\nx\t1.5\t2.5\np-value\t0.02\t0.04",
        "Model\tIntercept\tp\tx\tp\nSAR\t4.5\t0.01\t1.5\t0.02\nSEM\t6.5\t0.03\t2.5\t0.04",
        "Model\tIntercept\tx\nSAR\t4.5\t1.5\n\t(0.01)\t(0.02)\nSEM\t6.5\t2.5\n\t(0.03)\t(0.04)\np-values in brackets",
        "Model\tTerm\tCoef\tp\nSAR\tIntercept\t4.5\t0.01\n\tx\t1.5\t0.02\nSEM\tIntercept\t6.5\t0.03\n\tx\t2.5\t0.04",
        "\tSAR\tSEM\n\tCoef (p)\tCoef (p)\nIntercept\t4.5 (0.01)\t6.5 (0.03)\nx\t1.5 (0.02)\t2.5 (0.04)",
    ],
)
def test_every_layout_of_two_models_gives_the_same_claims(text):
    cells = [("coef", "Intercept"), ("p", "Intercept"), ("coef", "x"), ("p", "x")]
    assert {name.upper(): claims for name, claims in read(text).items()} == {
        "SAR": dict(zip(cells, ["4.5", "0.01", "1.5", "0.02"], strict=True)),
        "SEM": dict(zip(cells, ["6.5", "0.03", "2.5", "0.04"], strict=True)),
    }


def test_a_claim_has_its_documents_own_number_and_place():
    rows = [["", ("SAR", 2), ("SEM", 2)], ["Term", "Coef", "SE", "Coef", "SE"], ["x", "1.5", "0.2", "2.5**", "0.3"]]
    table = table_of(rows, page=7, label="Table 2")
    note = Listing((Line("* p<0.1, ** p<0.05", 4, 7),))
    _, sem = read_labels(Document("a.docx", (table, note))).models
    estimate, error = table.lines[2].numbers[2:]
    assert [(claim.quantity, claim.number) for claim in sem.claims] == [
        ("coef", estimate),
        ("se", error),
        ("stars", estimate),
    ]
    assert {claim.where for claim in sem.claims} == {"page 7, Table 2"}


def test_a_table_that_goes_on_over_the_page_is_one_model():
    first = table_of([["Term", "Coef", "SE"], ["a", "1.5", "0.2"]], page=1)
    second = table_of([["b", "2.5", "0.3"]], 3, page=2)
    (model,) = read_labels(Document("a.pdf", (first, second))).models
    assert [claim.term for claim in model.claims] == ["a", "a", "b", "b"]


def test_an_unknown_heading_costs_only_its_own_column():
    (model,) = read("Term\tEstimate\tWobble\tp\nx\t1.5\t7.7\t0.02").values()
    assert model == {("coef", "x"): "1.5", ("p", "x"): "0.02"}


@pytest.mark.parametrize(("ratio", "estimate"), [("7.50", "1.50"), ("2.03", None)])
def test_an_unknown_heading_is_of_estimates_where_their_errors_give_the_ratios(ratio, estimate):
    models = read(f"Term\tGuess\tSE\tt\nx\t1.50\t0.20\t{ratio}")
    assert next((model["coef", "x"] for model in models.values()), None) == estimate


@pytest.mark.parametrize("gap", ["\t", "   ", " "])
def test_a_row_with_a_long_label_is_read(gap):
    label = "share of the people who live in the households below the line"
    (model,) = read(f"{TABLE}{label}\t2.50\t0.40".replace("\t", gap)).values()
    assert model["coef", label] == "2.50"


@pytest.mark.parametrize(
    "text",
    [
        f"Table 3. Poisson regression\n{TABLE}",
        f"Geographically Weighted Regression results\n{TABLE}",
        f"{TABLE}Deviance\t12.5\t\n",
        f"{TABLE}\nResidual deviance: 12.5 on 8 degrees of freedom",
        f"> summary(glm.nb(y ~ x))\n{TABLE}",
        f"> m <- gwr.basic(y ~ x)\n> summary(m)\n{TABLE}",
        f"Variable\tB\tOdds ratio\n{ROWS}",
    ],
)
def test_a_method_that_we_lack_is_foreign_however_it_shows(text):
    assert methods(text) == [(None, True)]


def test_a_method_that_is_not_shown_stays_unknown():
    assert methods(TABLE) == [(None, False)]


def test_in_a_comparison_only_the_other_methods_row_is_foreign():
    assert methods("Model\tAIC\nOLS\t120.5\nGWR (bisquare)\t101.5") == [("ols", False), (None, True)]


def test_sarma_is_a_model_beside_a_criterion_and_a_test_beside_a_statistic():
    assert read("Model\tAIC\nSARMA\t120.5") == {"SARMA": {("aic", ""): "120.5"}}
    assert read("Test\tValue\nSARMA\t12.5") == {"ols": {("sarma", ""): "12.5"}}


@pytest.mark.parametrize(("subject", "count"), [("the residuals", 1), ("life expectancy", 0)])
def test_a_lone_morans_i_is_read_only_as_that_of_residuals(subject, count):
    assert len(read(f"Table 4. Moran's I of {subject}\nMoran's I\tp-value\n0.25\t0.004")) == count


def test_code_is_a_command_and_claims_nothing():
    code = Listing((Line("m <- errorsarlm(y ~ x, tol = 1.5)", 1), Line("AIC = 12.5", 2), Line("summary(m)", 3)), True)
    reading = read_labels(Document("a.html", (code, *text_document(TABLE, "").blocks)))
    (model,) = reading.models
    assert (model.estimator, model.formula, len(model.claims), reading.unread) == ("sem", "y ~ x", 4, ())


def test_a_row_of_words_does_not_end_a_table():
    rows = [
        "               (1)       (2)",
        "x             1.50**    2.50",
        "Fixed effects  Yes       No",
        "R2            0.55      0.45",
    ]
    assert read("\n".join(rows))["(2)"] == {("coef", "x"): "2.50", ("r2", ""): "0.45"}


@pytest.mark.parametrize(("last_row", "names"), [("AIC\t120.5\t121.5", ["Queen", "Rook"]), ("AIC\t120.5\t", [])])
def test_columns_under_unknown_titles_are_models_if_each_has_a_measure_of_fit(last_row, names):
    models = read(f"Term\tQueen\tRook\n{ROWS}{last_row}")
    assert [name for name, claims in models.items() if ("coef", "x") in claims] == names


def test_a_table_of_ratios_has_no_estimates():
    assert read(f"Table 3. t-statistics\nTerm\tSAR\tSEM\n{ROWS}") == {}
