"""Weights in the layouts that people and programs give them. The samples are model-made."""

import struct
import warnings

import libpysal
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spreplicate as sp
from tests.audit.support import not_right, table_of
from tests.support import CRIME, STUDIES, close, dbase, draw_from, quietly, random_weights, save, seeds

NAMES = ["Pati", "Blora", "Demak", "Kudus", "Jepara", "Rembang", "Kota Tegal", "Tegal", "Brebes"]
LABELS = [[str(i) for i in range(1, 10)], [str(i) for i in range(3301, 3310)], NAMES]


def links_of(seed):
    return random_weights(seed, 9, style="B").to_dense().astype(int)


def assert_same(found, matrix, ids):
    close(found.subset(ids).with_style("W").to_dense(), matrix / matrix.sum(axis=1, keepdims=True))


@quietly
@settings(max_examples=150)
@given(
    seeds,
    st.sampled_from(LABELS),
    st.sampled_from(["", 0, "id", "i/j"]),
    st.sampled_from([0, "", "-"]),
    st.sampled_from([".csv", ".xlsx"]),
    st.sets(st.sampled_from(["fractions", "numbering", "row sums", "column sums", "title", "note"])),
)
def test_a_matrix_in_any_frame(tmp_path_factory, seed, ids, corner, zero, suffix, extras):
    matrix = links_of(seed)
    cells = [[(f"1/{sum(row)}" if "fractions" in extras else 1) if link else zero for link in row] for row in matrix]
    rows = [[corner, *ids], *([unit, *row] for unit, row in zip(ids, cells, strict=True))]
    if "column sums" in extras:
        rows.append(["Total", *matrix.sum(axis=0).tolist()])
    if "row sums" in extras:
        sums = ["Jumlah", *matrix.sum(axis=1).tolist(), ""]
        rows = [[*row, total] for row, total in zip(rows, sums, strict=False)]
    if "numbering" in extras:
        rows = [[i if 0 < i < 10 else "No" * (i == 0), *row] for i, row in enumerate(rows)]
    rows = [["Queen contiguity"]] * ("title" in extras) + rows + [["Source: a map"]] * ("note" in extras)
    found = sp.read_weights(save(tmp_path_factory.mktemp("w") / f"w{suffix}", rows))
    assert list(found.ids) == ids
    assert_same(found, matrix, ids)


@quietly
def test_unlabelled_matrices_with_sums_blanks_or_one_half(tmp_path):
    matrix = links_of(1)
    half = [[int(matrix[i, j]) if j <= i else "" for j in range(9)] for i in range(9)]
    summed, blank = (
        np.c_[matrix, matrix.sum(axis=1)].tolist(),
        [[link or "" for link in row] for row in matrix.tolist()],
    )
    for rows in (half, summed, blank):
        assert_same(sp.read_weights(save(tmp_path / "w.csv", rows)), matrix, range(1, 10))


@quietly
def test_a_matrix_of_distances_is_not_taken_for_labels_and_can_be_inverted(tmp_path):
    distances = np.abs(np.subtract.outer(*2 * [[0, 3, 7, 12, 20]]))
    file = save(tmp_path / "w.csv", distances.tolist())
    close(sp.read_weights(file, "raw").to_dense(), distances)
    close(sp.read_weights(file, "raw", values="inverse").to_dense() * distances, 1 - np.eye(5))


LISTS = {
    "pairs": lambda pairs, lists: [["from", "to"], *pairs],
    "bare pairs with values": lambda pairs, lists: [[*pair, 1] for pair in pairs],
    "R's data frame": lambda pairs, lists: [["", "i", "j", "weight"], *([k + 1, *p, 2] for k, p in enumerate(pairs))],
    "named columns": lambda pairs, lists: [["weight", "to", "by", "from"], *([2, b.upper(), "x", a] for a, b in pairs)],
    "each pair once": lambda pairs, lists: [["from", "to"], *(pair for pair in pairs if pair[0] < pair[1])],
    "colons": lambda pairs, lists: [[f"{unit}: {', '.join(others)}"] for unit, others in lists.items()],
    "two columns": lambda pairs, lists: [["unit", "next to"], *([u, "; ".join(o)] for u, o in lists.items())],
    "ragged": lambda pairs, lists: [[unit, *others] for unit, others in lists.items()],
    "thesis": lambda pairs, lists: [
        ["No", "Wilayah", "Jumlah", "Tetangga"],
        *([i + 1, u, len(o), f"{', '.join(o[:-1])}, dan {o[-1]}."] for i, (u, o) in enumerate(lists.items())),
    ],
}


@quietly
@pytest.mark.parametrize("layout", LISTS)
@settings(max_examples=20)
@given(seeds, st.sampled_from(LABELS), st.sampled_from([".csv", ".xlsx"]))
def test_links_typed_in_a_table(tmp_path_factory, layout, seed, ids, suffix):
    matrix = links_of(seed)
    pairs = [[ids[i], ids[j]] for i, j in np.argwhere(matrix)]
    lists = {unit: [other for own, other in pairs if own == unit] for unit in ids}
    assert_same(
        sp.read_weights(save(tmp_path_factory.mktemp("w") / f"w{suffix}", LISTS[layout](pairs, lists))), matrix, ids
    )


def test_a_misspelt_neighbour_is_refused_with_the_nearest_name(tmp_path):
    rows = [[unit, ", ".join(np.array(NAMES)[row > 0])] for unit, row in zip(NAMES, links_of(0), strict=True)]
    rows[2][1] += ", Rembung"
    with pytest.raises(sp.WeightsError, match=r'line 3.*"Rembung".*Did you mean "Rembang"'):
        sp.read_weights(save(tmp_path / "w.csv", rows))


@quietly
@given(seeds)
@settings(max_examples=8)
def test_the_files_of_stata_arcgis_and_geoda(tmp_path_factory, seed):
    folder, w = tmp_path_factory.mktemp("w"), random_weights(seed, 9)
    matrix, ids = w.to_dense(), list(range(1, 10))
    triples = [(i + 1, j + 1, matrix[i, j]) for i, j in np.argwhere(matrix)]
    lines = "".join(f"{i} {j} {value}\n" for i, j, value in triples)
    records = [
        struct.pack(f"<2l{len(others)}l{len(others) + 1}d", unit, len(others), *others, *[1.0] * (len(others) + 1))
        for unit, others in reversed(w.neighbours.items())
    ]
    files = {
        "old.gwt": "9\n" + lines,
        "one.gwt": "1 9 layer id\n" + lines,
        "w.kwt": "0 9 layer id\n" + "".join(f"{i} {i} 1\n" for i in ids) + lines,
        "arcgis.txt": "id\n" + lines,
        "matlab.dat": "".join(f"  {i:.4f}  {j:.4f}  1.0000\n" for i, j, _ in triples),
        "full.txt": "9\n" + "".join(f"{i + 1} {' '.join(map(str, row))}\n" for i, row in enumerate(matrix)),
        "nlist.txt": "9\n" + "".join(f"{unit} {' '.join(map(str, o))}\n" for unit, o in w.neighbours.items()),
        "w.dbf": dbase(
            dict.fromkeys(["Field1", "id", "NID", "WEIGHT"], "N"), [b"%12s%12d%12d%12.9f" % (b"", *t) for t in triples]
        ),
        "w.swm": b"id;Unknown\n" + struct.pack("<2l", 9, 0) + b"".join(records),
    }
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    table = pd.DataFrame(matrix).add_prefix("m")
    table.to_stata(folder / "bare.dta", write_index=False)
    table.set_axis(pd.Index(ids, name="code")).to_stata(folder / "ids.dta")
    for file in folder.iterdir():
        close(sp.read_weights(file).to_dense(), matrix)
    (folder / "w.swm").write_bytes(files["w.swm"][:40])
    with pytest.raises(sp.WeightsError, match="ArcGIS"):
        sp.read_weights(folder / "w.swm")


@pytest.fixture
def shuffled(tmp_path):
    """Columbus's GAL with its records in the order 1, 10, 11, and the rows of the data in that order."""
    head, *lines = (STUDIES / "harviani2008/queen.gal").read_text().splitlines()
    records = sorted(zip(lines[::2], lines[1::2], strict=True), key=lambda record: record[0].split()[0])
    (file := tmp_path / "w.gal").write_text("\n".join([head, *(line for record in records for line in record)]))
    return file, [int(record[0].split()[0]) - 1 for record in records]


def test_numbered_units_are_placed_by_number_and_the_other_order_is_offered(columbus, shuffled):
    (data, w), (file, rows) = columbus, shuffled
    right, unnamed = sp.sar(CRIME, data, w).rho, data.drop(columns="POLYID")
    with pytest.warns(sp.SpreplicateWarning, match='as in spdep.*order="file"'):
        assert sp.sar(CRIME, unnamed, sp.read_weights(file)).rho == pytest.approx(right)
    with pytest.warns(sp.SpreplicateWarning, match='as in GeoDa.*order="number"'):
        assert sp.sar(CRIME, unnamed.iloc[rows], sp.read_weights(file, order="file")).rho == pytest.approx(right)
    with pytest.warns(sp.SpreplicateWarning, match='names "POLYID" as its ids'):
        sp.sar(CRIME, data.iloc[rows], w)
    for id in (None, "POLYID"):  # The header's column, or the id, settles it.
        assert not any("order" in note for note in sp.sar(CRIME, data, sp.read_weights(file), id=id).all_notes)


@pytest.mark.parametrize(("id", "verdict"), [("", None), ("id = 'POLYID'", "explained")])
def test_the_audit_tries_both_orders(tmp_path, columbus, shuffled, id, verdict):
    from spreplicate.audit import audit

    (data, _), (file, _) = columbus, shuffled
    with pytest.warns(sp.SpreplicateWarning):
        printed = table_of(sp.sar(CRIME, data, sp.read_weights(file, order="file")))
    data.to_csv(tmp_path / "d.csv")
    save(tmp_path / "c.csv", [["model", "quantity", "term", "printed"], *(["m", *c, v] for c, v in printed.items())])
    (tmp_path / "study.toml").write_text(
        f"schema = 1\nclaims = 'c.csv'\n[data]\nfile = 'd.csv'\n{id}\n[weights]\nfile = 'w.gal'\n"
        f"[models.m]\nestimator = 'sar'\nformula = '{CRIME}'"
    )
    study = audit(tmp_path).studies[0]
    assert set(not_right(study).values()) == {verdict} - {None}
    assert "weights_order=file" in study.searches[0].accepted[0]


@quietly
@pytest.mark.parametrize("ids", [range(1, 10), range(9), range(3301, 3310), [3, 1, 2, 4, 5, 6, 7, 9, 8], NAMES])
def test_an_island_in_a_gwt_file(tmp_path, ids):
    matrix = links_of(2)
    matrix[4, :] = matrix[:, 4] = 0
    w, file = sp.Weights.from_matrix(matrix, ids), tmp_path / "w.gwt"
    with pytest.warns(sp.SpreplicateWarning, match="no line for an island"):
        w.write(file)
    assert np.array_equal(sp.read_weights(file).to_dense(), w.to_dense())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = libpysal.io.open(str(file)).read()
    assert theirs.nonzero == w.links and not theirs.sparse.diagonal().any()

    # As other programs write it, and as a list of pairs: only the table knows the island's id.
    data, lines = draw_from(w, 1).assign(code=list(ids)), file.read_text().split("\n", 1)[1]
    right = sp.sar("y ~ x1", data, w, islands="allow").rho
    for name, head in (("other.gwt", "0 9 layer code\n"), ("pairs.txt", "")):
        (tmp_path / name).write_text(head + lines)
        found = sp.read_weights(tmp_path / name)
        assert sp.sar("y ~ x1", data, found, id="code", islands="allow").rho == pytest.approx(right)
        with pytest.raises(sp.WeightsError, match=rf"islands\): {list(ids)[4]}"):
            sp.sar("y ~ x1", data, found, id="code")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("20000000\n1 2 1\n2 1 1\n", "The limit is 100,000"),
        ("2\n1 2 1\n2 3 1\n", "announces 2 units, but the links name 3"),
        ("3\n1 1 1\n1 2 1\n2 3 1\n", "line 2: 1 is linked to itself"),
        ("3\na b 1\nb a 1\n", "does not say which of its units are islands"),
    ],
)
def test_a_gwt_file_that_cannot_be_meant(tmp_path, text, message):
    (tmp_path / "w.gwt").write_text(text)
    with pytest.raises(sp.WeightsError, match=message):
        sp.ols("y ~ 1", pd.DataFrame({"y": [1, 2, 4]}), sp.read_weights(tmp_path / "w.gwt"))


def test_one_lost_link_is_noticed_but_nearest_neighbours_are_not(tmp_path):
    matrix = sp.grid_weights(3, 3, "rook", style="B").to_dense()
    matrix[0, 1] = 0
    with pytest.warns(sp.SpreplicateWarning, match="one way only: 2 to 1"):
        assert sp.read_weights(save(tmp_path / "w.csv", matrix.tolist())).links == 23
    sp.knn_weights([(0, 0), (1, 0), (3, 0)], 1).write(tmp_path / "w.gal")
    assert not sp.read_weights(tmp_path / "w.gal").notes


def test_libpysals_weights_are_taken_directly(columbus):
    data, w = columbus
    fit = sp.sar(CRIME, data, w)
    for theirs in (w.to_libpysal(), libpysal.graph.Graph.from_W(w.to_libpysal())):
        close(sp.sar(CRIME, data, theirs, id="POLYID").params, fit.params)
        close(sp.moran(sp.ols(CRIME, data), theirs).statistic, sp.moran(sp.ols(CRIME, data), w).statistic)
    with pytest.warns(sp.SpreplicateWarning, match="row-standardised"):
        close(sp.sar(CRIME, data, w.with_style("B").to_libpysal()).params, fit.params)
    with pytest.raises(sp.WeightsError, match="not ndarray"):
        sp.sar(CRIME, data, w.to_dense())


def test_neighbours_that_a_spreadsheet_made_a_number_are_refused_where_a_zero_may_be_lost(tmp_path):
    def ring(first):
        rows = [[1, first], *([i, f"{i - 1}, {i % 10 + 1}"] for i in range(2, 11))]
        pd.DataFrame(rows, columns=["unit", "neighbours"]).to_excel(tmp_path / "w.xlsx", index=False)
        return sp.read_weights(tmp_path / "w.xlsx")

    assert ring("2,10").neighbours["1"] == ["2", "10"]
    with pytest.raises(sp.WeightsError, match='may have been "2,10"'):
        ring(2.1)


def test_spellings_that_are_merged_in_a_list_of_pairs_are_named(tmp_path):
    (tmp_path / "w.csv").write_text("from,to\nPati,Blora\nBlora,PATI\nBlora,Demak\nDemak,Blora\n")
    with pytest.warns(sp.SpreplicateWarning, match='"PATI" and "Pati"'):
        assert sp.read_weights(tmp_path / "w.csv").n == 3
