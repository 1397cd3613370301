from decimal import ROUND_DOWN, Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spreplicate as sp
from spreplicate.audit.read import read_printed
from spreplicate.audit.source.printed import nearest_reading, readings


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        ("0,1479", [0.14786, 0.14799], [0.14784, 0.148, -0.1479]),
        ("6.970e+01", [69.696], [69.72]),
        ("< 2.2e-16", [0, 2e-16], [1e-15]),
        ("72.90%", [0.72904], [72.9]),
        ("−3,7194 × 10⁻⁴", [-3.71944e-4], [3.7194e-4]),
        (".368**", [0.3677], [0.3674]),
        ("0.000", [0.0009, -0.0004], [0.001]),
        ("35", [35], [34, 36]),
        ("7,785", [7.785, 7785], [77.85]),
        ("(1.234,50)", [1234.5], [1.2345]),
    ],
)
def test_the_digits_define_an_interval(text, inside, outside):
    agreeing = [value for value in inside + outside if nearest_reading(readings(text), value).agrees(value)]
    assert agreeing == inside


@settings(max_examples=200)
@given(st.floats(-900, 900), st.integers(1, 7), st.sampled_from(".,"))
def test_a_value_agrees_with_its_print_and_not_with_a_neighbours(value, places, mark):
    exact = Decimal(f"{value:.9f}")
    for text in (f"{exact:.{places}f}", f"{exact.quantize(Decimal(10) ** -places, ROUND_DOWN):f}"):
        printed = readings(text.replace(".", mark))[0]
        assert printed.agrees(float(exact)) and not printed.agrees(float(exact) + 2.1 * 10**-places)


@pytest.mark.parametrize("text", ["abc", "1.2.3", "", "1e999", "--1"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(sp.StudyError):
        readings(text)


@given(
    st.dictionaries(
        st.sampled_from(["x1", "log(x2)", "net income", "rho"]),
        st.tuples(st.floats(-99, 99), st.floats(0, 9)),
        min_size=1,
    ),
    st.sampled_from(["  ", "\t", " | ", ";"]),
)
def test_a_plain_table_keeps_its_digits(rows, separator):
    cells = {
        (quantity, term): f"{value:.3f}".replace(".", ",")
        for term, pair in rows.items()
        for quantity, value in zip(("coef", "se"), pair, strict=True)
    }
    lines = [
        ["Variabel", "Koefisien", "Std. Error"],
        *([term, cells["coef", term], cells["se", term], "**"] for term in rows),
    ]
    (model,) = read_printed("\n".join(map(separator.join, lines))).models
    assert {claim.cell: claim.printed for claim in model.claims} == cells


def test_an_unknown_column_is_not_guessed():
    reading = read_printed("Term Estimate Weight SE\nx 1.0 2.0 3.0")
    assert [(claim.quantity, claim.printed) for claim in reading.models[0].claims] == [("coef", "1.0"), ("se", "3.0")]
    assert [number.printed for number in reading.unread] == ["2.0"]
