"""How real publications set their tables: across pages, sideways, tightly, and under their own names for W's terms."""

import json
from pathlib import Path

import pytest

import spreplicate as sp
from spreplicate.audit.propose.models.names import Names
from spreplicate.audit.propose.numbers.labels import with_usual_names
from spreplicate.audit.read import read_printed
from tests.audit.theses import PROSE, labelled, tables, write_pages, write_thesis

CAPTION, ROWS = list(tables().items())[1]


def estimates(model):
    return {claim.term: claim.printed for claim in model.claims if claim.quantity == "coef"}


@pytest.mark.parametrize("rotation", [90, -90])
def test_a_table_that_is_set_sideways_is_read(tmp_path, rotation):
    (model,) = labelled(write_pages(tmp_path / "a.pdf", [[[CAPTION], *ROWS]], rotation)).models
    assert estimates(model) == {row[0]: row[1] for row in ROWS[1:]} and len(model.claims) == 15


@pytest.mark.slow
def test_a_table_that_repeats_its_heading_on_the_next_page_is_one_model(tmp_path):
    pages = [[[PROSE], [CAPTION], *ROWS[:3], ["41"]], [ROWS[0], *ROWS[3:], [PROSE], ["42"]]]
    (model,) = labelled(write_pages(tmp_path / "a.pdf", pages)).models
    assert estimates(model) == {row[0]: row[1] for row in ROWS[1:]}
    assert {claim.where for claim in model.claims} == {"page 1, Tabel 4.2", "page 2, Tabel 4.2"}


def test_a_table_that_a_command_of_the_authors_inputs_is_read(tmp_path):
    write_thesis(tmp_path / "tables.tex")
    (tmp_path / "main.tex").write_text(
        "\\newcommand{\\inputtable}[1]{\\input{#1}}\n\\inputtable{tables}\\inputenc{utf8}"
    )
    assert len(labelled(tmp_path / "main.tex").models) == 2


def test_spatial_terms_get_the_usual_names():
    text = (
        "\tSAR\tSEM\tGNS\nPrice\t-0.99\t-1.01\t-1.02\n\t(-24.5)\t(-24.7)\t(-25.4)\nW × Sales\t\t\t0.48\n\t\t\t(7.01)\n"
        "W × Price\t\t\t0.65\n\t\t\t(5.97)\nW × u\t\t\t0.63\n\t\t\t(14.6)\nρ / λ\t0.20\t0.24\t\n\t(6.79)\t(7.26)\t"
    )
    lag, error, both = map(with_usual_names, read_printed(text).models)
    assert (estimates(lag)["rho"], estimates(error)["lambda"]) == ("0.20", "0.24")
    assert estimates(both) == {"Price": "-1.02", "rho": "0.48", "lag.Price": "0.65", "lambda": "0.63"}
    assert (both.estimator, both.settings["durbin"]) == ("sac", True)


def test_a_label_that_is_an_expression_of_columns_is_its_own_term():
    names = Names(["NOX", "RM", "CHAS"], [], {"CHAS1": "CHAS"})
    labels = ["I(NOX^2)", "NOX:RM", "CHAS1", "I(AGE^2)", "RM (rooms)", "I(NOX) + RM"]
    assert [names.exactly(label) for label in labels] == ["I(NOX^2)", "NOX:RM", "CHAS", None, None, None]


def test_a_column_of_tests_may_be_headed_like_its_values():
    (model,) = read_printed("Statistik Uji\tNilai\tp-value\nLM lag\t1,5216\t0,2170\nLM error\t0,0370\t0,8470").models
    assert [claim.quantity for claim in model.claims] == ["lm_lag", "lm_lag_p", "lm_error", "lm_error_p"]


@pytest.mark.slow
@pytest.mark.parametrize("between", [[], [[PROSE]]])
def test_captions_below_their_tables_name_those_tables(tmp_path, between):
    _, (first, of_sar), (second, of_sem) = tables().items()
    page = [[PROSE], *of_sar, [first], *between, *of_sem, [second], [PROSE]]
    models = labelled(write_pages(tmp_path / "a.pdf", [page])).models
    assert [(model.estimator, model.claims[0].where) for model in models] == [
        ("sar", "page 1, Tabel 4.2"),
        ("sem", "page 1, Tabel 4.3"),
    ]


def test_a_notebook_is_read_as_what_it_printed(tmp_path):
    printed = (Path(__file__).parent / "pasted/spreg_sar.txt").read_text(encoding="utf-8")
    outputs = [{"output_type": "stream", "text": printed.splitlines(True)}, {"data": {"image/png": "AAAA"}}]
    cells = [{"source": "# Crime"}, {"source": ["print(fit.summary)\n"], "outputs": outputs}]
    (file := tmp_path / "a.ipynb").write_text(json.dumps({"cells": cells}), encoding="utf-8")
    (model,), (pasted,) = labelled(file).models, read_printed(printed).models
    assert model.estimator == "sar" and estimates(model) == estimates(pasted) != {}
    for damaged in ("[1]", '{"cells": [{"source": 3}]}', '{"cells": ['):
        file.write_text(damaged, encoding="utf-8")
        with pytest.raises(sp.DataError, match="not a Jupyter notebook"):
            labelled(file)
