import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spreplicate as sp
from tests.support import STUDIES, any_weights, close, quietly


@pytest.fixture
def read(tmp_path):
    def from_text(name, text, **options):
        (tmp_path / name).write_text(text)
        return sp.read_weights(tmp_path / name, **options)

    return from_text


@quietly
@given(
    any_weights(8),
    st.sampled_from([".gal", ".gwt", ".csv"]),
    st.lists(st.text("01aB=-é", min_size=1, max_size=5), min_size=8, max_size=8, unique=True),
)
def test_round_trip(tmp_path_factory, w, suffix, ids):
    file, w = tmp_path_factory.mktemp("w") / f"w{suffix}", sp.Weights.from_matrix(w.sparse, ids, "raw")
    w.write(file)
    back = sp.read_weights(file, "raw", values="given")
    assert back.ids == w.ids
    assert np.array_equal(back.to_dense(), w.to_dense() > 0 if suffix == ".gal" else w.to_dense())


@pytest.mark.parametrize("header", ["3", "0 3 map code"])
def test_gal_keeps_leading_zeros_and_islands(read, header):
    w = read("w.gal", f"{header}\n01001 1\n01002\n01002 1\n01001\n01003 0\n\n")
    assert (w.ids, w.islands) == (("01001", "01002", "01003"), ("01003",))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("w.gal", "2\na 1\nc\nb 1\na\n", "line 3: neighbours c"),
        ("w.gal", "2\na 2\nb\nb 1\na\n", "line 3.*line 2 announces 2"),
        ("w.gal", "3\na 1\nb\nb 1\na\n", "announces 3 units"),
        ("w.gal", "2\na 1\nb\na 1\nb\n", "line 4.*twice"),
        ("w.gal", "", "line 1"),
        ("w.gwt", "0 2 x y\na b 1\nb a x\n", "line 3"),
        ("w.gwt", "0 2 x y\na b 2.5\nb a 2.5\n", "weights or distances"),
        ("w.csv", "0,1,0,1\n1,0,1,0\n", "square"),
        ("w.csv", ",a,b,c\na,0,1,0\nb,,0,1\nc,0,1,0\n", "line 3, column 2"),
        ("w.csv", ",a,b\na,1,1\nb,1,0\n", "own neighbours: a"),
        ("w.csv", ",a,b\na,0,-1\nb,1,0\n", "not negative"),
        ("w.csv", ",a,c\na,0,1\nb,1,0\n", "labels"),
    ],
)
def test_a_malformed_file_is_refused_with_its_place(read, name, text, message):
    with pytest.raises(sp.WeightsError, match=message):
        read(name, text)


@pytest.mark.parametrize(("values", "expected"), [("binary", 1), ("given", 4), ("inverse", 0.25)])
def test_the_caller_says_what_a_gwt_column_is(read, values, expected):
    w = read("w.gwt", "0 2 x y\na b 4\nb a 4\n", style="raw", values=values)
    assert w.to_dense()[0, 1] == expected and "third column" in w.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "0,1,0\n2,0,1\n0,1,0",
        "V1;V2;V3\n0;1;0\n2;0;1\n0;1;0",
        "a,0,1,0\nb,2,0,1\nc,0,1,0",
        ",c,a,b\na,0,0,1\nb,1,2,0\nc,0,0,1",
        "0 1 0\n2 0 1\n0 1 0",
    ],
)
def test_a_matrix_with_any_labels(read, text):
    close(read("w.csv", text, style="raw").to_dense(), [[0, 1, 0], [2, 0, 1], [0, 1, 0]])


def test_a_rounded_matrix_is_noticed():
    with pytest.warns(sp.SpreplicateWarning, match="rounded"):
        close(sp.read_weights(STUDIES / "muhtasib2015/queen_printed.csv").to_dense().sum(axis=1), 1, 1e-14)


def test_weights_are_immutable_and_survive_libpysal():
    matrix = np.array([[0.0, 1, 2], [1, 0, 0], [0, 3, 0]])
    w = sp.Weights.from_matrix(matrix, ["c", "a", "b"], "raw")
    matrix[0, 1] = 9
    with pytest.raises(ValueError, match="read-only"):
        w.sparse.data[0] = 5
    back = sp.Weights.from_libpysal(w.to_libpysal(), "raw")
    assert back.ids == w.ids and back.to_dense().tolist() == [[0, 1, 2], [1, 0, 0], [0, 3, 0]]


def test_a_dense_matrix_that_would_not_fit_is_refused():
    with pytest.raises(sp.WeightsError, match="GiB"):
        sp.grid_weights(200, 200).to_dense()
