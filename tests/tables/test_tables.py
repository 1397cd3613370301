import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import spreplicate as sp
from spreplicate.audit.inputs.study_file import load_study
from spreplicate.audit.read import read_printed_file
from spreplicate.audit.read.claims import read_claims
from spreplicate.files import read_text, write_whole
from spreplicate.tables.numbers import parse_number
from tests.support import quietly

CLEAN = pd.DataFrame({"code": ["01", "02", "10"], "net income": [1234.5, -0.25, 3.0], "name": ["Café", "B", "C"]})
PLAIN = "code,net income,name\n01,1234.5,Café\n02,-0.25,B\n10,3,C\n"
SAVED = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-le"),
    "windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "semicolons": "code;net income;name\n01;1.234,5;Café\n02;−0,25;B\n10;3;C\n".encode(),
    "declared separator": ("sep=|\n" + PLAIN.replace(",", "|")).encode(),
    "thousands": PLAIN.replace("1234.5", '"1,234.5"').encode(),
    "padding": PLAIN.replace(",", " ,\u00a0").encode(),
    "titles and empty rows": ("Table 1,,\n\n" + PLAIN.replace("\n", "\n,,\n") + "Source: BPS\n").encode(),
    "a row of totals": (PLAIN + "Total,1237.25,\n").encode(),
    "trailing commas": PLAIN.replace("\n", ",\n").encode(),
    "R's row names": CLEAN.set_axis([1, 2, 3]).to_csv(quoting=2).encode(),
    "write.table": '"code" "net income" "name"\n"1" "01" 1234.5 "Café"\n"2" "02" -0.25 "B"\n"3" "10" 3 "C"\n'.encode(),
}


def assert_clean(table):
    assert table.drop(columns="rownames", errors="ignore").to_numpy().tolist() == CLEAN.to_numpy().tolist()


@quietly
@pytest.mark.parametrize("kind", SAVED)
def test_text_as_people_save_it(tmp_path, kind):
    (file := tmp_path / "t.csv").write_bytes(SAVED[kind])
    assert_clean(table := sp.read_table(file))
    assert list(table)[-3:] == list(CLEAN)


@pytest.mark.parametrize("suffix", [".xlsx", ".ods", ".xls", ".dta", ".sav", ".dbf"])
def test_binary_formats(tmp_path, suffix):
    file, named = tmp_path / f"t{suffix}", CLEAN.rename(columns={"net income": "income"})
    if suffix in (".xlsx", ".ods"):
        CLEAN.to_excel(file, index=False, startrow=2, startcol=1, engine="odf" if suffix == ".ods" else None)
    elif suffix == ".xls":
        sheet = (book := xlwt.Workbook()).add_sheet("data")
        for (row, column), value in np.ndenumerate(np.vstack([CLEAN.columns, CLEAN.to_numpy()])):
            sheet.write(row, column, value)
        book.save(file)
    elif suffix == ".dbf":
        fields = b"".join(
            struct.pack("<11sc4xBB14x", name.encode(), kind, 10, 2 * (kind == b"N"))
            for name, kind in zip(named, (b"C", b"N", b"C"), strict=True)
        )
        rows = b"".join(b" " + b"".join(str(cell).encode().ljust(10) for cell in row) for row in named.to_numpy())
        file.write_bytes(struct.pack("<4BIHH20x", 3, 99, 1, 1, 3, 129, 31) + fields + b"\r" + rows)
    else:
        getattr(pyreadstat, f"write_{suffix[1:]}")(named, str(file))
    assert_clean(sp.read_table(file))
    file.write_bytes(b"not this format at all, only some text")
    with pytest.raises(sp.DataError, match=file.name):
        sp.read_table(file)


def test_an_ambiguous_number_names_the_option_that_settles_it(tmp_path):
    (file := tmp_path / "t.csv").write_text("id;x\na;1.234\nb;987\n")
    with pytest.raises(sp.DataError, match=r'line 2: "1\.234".*decimal='):
        sp.read_table(file)
    assert [sp.read_table(file, decimal=mark)["x"][0] for mark in ".,"] == [1.234, 1234]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("1,2\n3,4\n", "column names"),
        ("a,a\n1,2\n", "repeated"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "line 3"),
        ('a,b\n1,"2\n3,4\n', "never closed"),
        ("a,b\n7,2,5\n3,4,5\n", "decimal comma"),
    ],
)
def test_a_broken_table_is_refused(tmp_path, text, message):
    (file := tmp_path / "t.csv").write_text(text)
    with pytest.raises(sp.DataError, match=message):
        sp.read_table(file)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (file := tmp_path / "t.csv").open("wb") as stream:
        stream.truncate(2**30 + 1)
    with pytest.raises(sp.DataError, match="limit"):
        sp.read_table(file)


@settings(max_examples=200)
@given(st.floats(-1e12, 1e12), st.integers(0, 6), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_any_number_in_any_convention(value, places, marks):
    text = f"{value:,.{places}f}"
    assert parse_number(text.translate(str.maketrans(".,-", f"{marks}−")), marks[0]) == float(text.replace(",", ""))


@quietly
@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("t.csv", sp.read_table),
        *((f"w.{kind}", sp.read_weights) for kind in ("csv", "gal", "gwt")),
        ("c.csv", read_claims),
        ("study.toml", load_study),
        ("o.txt", read_printed_file),
    ],
)
@settings(max_examples=150)
@given(
    st.lists(
        st.sampled_from(
            [*'0012,,;\t\n\n\n  ".-a', "1.5", "NA", "schema = 1", "Estimate", "model,quantity,term,printed\n"]
        ),
        max_size=25,
    )
)
def test_any_text_is_read_or_refused_clearly(tmp_path_factory, name, reader, pieces):
    (file := tmp_path_factory.mktemp("any") / name).write_text("".join(pieces))
    try:
        assert reader(file) is not None
    except sp.SpreplicateError as error:
        assert name in str(error)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    (file := tmp_path / "out.txt").write_text("old")

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.replace", fail)
    with pytest.raises(sp.DataError, match="No space"):
        write_whole(file, "new")
    assert file.read_text() == "old" and list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_every_line_ending_keeps_empty_lines(ending, tmp_path):
    (tmp_path / "lines.txt").write_bytes(ending.join(["a", "", "", "b", ""]).encode())
    assert read_text(tmp_path / "lines.txt") == "a\n\n\nb\n"
