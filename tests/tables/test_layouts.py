"""Tables laid out for people to read. The samples are model-made imitations of BPS's and the World Bank's downloads."""

import csv
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spreplicate as sp
from spreplicate.tables import clean
from spreplicate.tables.ids import locate
from spreplicate.tables.periods import period_order
from tests.support import close, dbase, quietly, save, seeds

NAMES = ["Cilacap", "Banyumas", "Kebumen", "Magelang", "Boyolali", "Klaten", "Sragen", "Pati"]


def districts(seed=0):
    generator = np.random.default_rng(seed)
    values = {"AHH": generator.uniform(68, 77, 8).round(2), "people": generator.integers(2200, 9000, 8)}
    return pd.DataFrame({"code": range(3301, 3309), "name": NAMES, **values})


def rows_of(table):
    return table.astype(object).to_numpy().tolist()


def read(file, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", sp.SpreplicateWarning)
        return sp.read_table(file, **options), " ".join(str(warning.message) for warning in caught)


HEADERS = [
    [["code", "name", "AHH", "people"]],
    [["code", "name", "AHH", "people"], ["", "", 2018, 2018]],
    [["code", "name", "AHH", "people"], ["", "", "(years)", "(persons)"]],
    [["code", "name", "AHH", "people"], ["Kode", "Nama", "Harapan hidup", "Penduduk"]],
    [["code", "name", "Indicator", ""], ["", "", "AHH", "people"]],
]
NUMBERINGS = [[], [["(1)", "(2)", "(3)", "(4)"]], [[-1, -2, -3, -4]], [[1, 2, 3, 4]]]
NOTES = [
    [],
    [["Sumber:", "BPS Provinsi Jawa Tengah", "", ""]],
    [["", "", "", ""], ["Keterangan", "", "", ""], ["Angka sementara", "", "", ""]],
    [["Data from database: World Development Indicators", "", "", ""], ["Last Updated: 07/01/2026", "", "", ""]],
]
TOTALS = [None, ["", "Jumlah/Total"], ["Total", ""], [3300, "JAWA TENGAH"], ["", "All districts"]]


@settings(max_examples=120)
@given(
    seeds, *map(st.sampled_from, (HEADERS, NUMBERINGS, TOTALS, NOTES, [".csv", ".xlsx"])), st.booleans(), st.booleans()
)
def test_any_dressing_leaves_the_same_table(tmp_path_factory, seed, head, numbers, total, notes, suffix, first, titled):
    table = districts(seed)
    sums = [[*total, round(table.AHH.mean(), 2), table.people.sum()]] if total else []
    body = sums + rows_of(table) if first else rows_of(table) + sums
    title = [["Table 1. Life expectancy", "", "", ""], ["", "", "", ""]] * titled
    found, said = read(save(tmp_path_factory.mktemp("t") / f"t{suffix}", title + head + numbers + body + notes))
    assert list(found) == list(table) and rows_of(found) == rows_of(table)
    assert bool(said) == bool(len(head) > 1 or numbers or total or notes)


def test_years_under_merged_headings_name_columns_and_make_a_panel(tmp_path):
    head = [["Kode", "AHH", "", "RLS", ""], ["", 2017, "2018.0", "2017*", 2018]]
    body = [[3301 + i, 70.5 + i, 71.5 + i * i, 6.5 + i % 3, 7.25 + i] for i in range(5)]
    table, _ = read(save(tmp_path / "t.xlsx", head + body))
    assert list(table) == ["Kode", "AHH_2017", "AHH_2018", "RLS_2017", "RLS_2018"]
    with pytest.raises(sp.DataError, match="have years: AHH_2017, AHH_2018"):
        sp.ols("AHH ~ RLS", table)
    with pytest.warns(sp.SpreplicateWarning, match="reshaped"):
        fit = sp.ols("AHH ~ RLS", table, id="Kode", time="tahun")
    values = np.array(body)
    close(fit.params, np.polyfit(values[:, 3:].ravel(), values[:, 1:3].ravel(), 1)[::-1])
    with pytest.raises(sp.DataError, match='Did you mean "Kode"'):
        sp.ols("AHH_2017 ~ RLS_2017", table, time="Kodee")


def test_a_bps_download_has_its_heading_above_its_years(tmp_path):
    head = [["Kabupaten/Kota", "", ""], ["", "IPM", ""], ["", 2021, 2022]]
    body = [[name, 70.25 + i, "71.5*" if i else "..."] for i, name in enumerate(NAMES)]
    table, said = read(save(tmp_path / "t.csv", [*head, ["Provinsi Jawa Tengah", 72.1, 72.7], *body]))
    assert list(table) == ["Kabupaten/Kota", "2021", "2022"] and "footnote" in said and "line 4" in said
    long = sp.long_panel(table)
    assert list(long) == ["Kabupaten/Kota", "year", "IPM"]
    close(long.IPM, [*(70.25 + np.arange(8)), np.nan, *[71.5] * 7])
    assert sp.ols("`2021` ~ 1", table, id="rownames").nobs == 8


def test_three_levels_of_headings(tmp_path):
    head = [["Provinsi", "", "", "", ""], ["", "TPT", "", "", ""], ["", 2023, "", 2024, ""], ["", *["Feb", "Agu"] * 2]]
    table, _ = read(save(tmp_path / "t.csv", head + [[name, 1.5, 2.5, 3.5, 4.5] for name in NAMES]))
    assert list(table) == ["Provinsi", "2023_Feb", "2023_Agu", "2024_Feb", "2024_Agu"]


def test_the_world_banks_indicators_become_columns(tmp_path):
    rows = [
        ["Country Code", "Series Name", "Series Code", "2019 [YR2019]", "2020 [YR2020]"],
        ["IDN", "Population, total", "SP.POP", 1, 2],
        ["IDN", "Growth", "NY.GDP", 3.5, ".."],
        ["MYS", "Population, total", "SP.POP", 5, 6],
        ["MYS", "Growth", "NY.GDP", 7.5, 8.25],
    ]
    long = sp.long_panel(sp.read_table(save(tmp_path / "t.csv", rows)))
    assert long["Country Code"].tolist() == ["IDN", "MYS"] * 2
    close(long[["year", "SP.POP", "NY.GDP"]], [[2019, 1, 3.5], [2019, 5, 7.5], [2020, 2, np.nan], [2020, 6, 8.25]])
    with pytest.raises(sp.DataError, match="several rows for one indicator"):
        sp.long_panel(sp.read_table(save(tmp_path / "t.csv", [*rows, rows[1]])))


@given(seeds, st.sampled_from(["{}_{}", "{}{}", "{}.{}", "{} ({})", "{1} {0}"]))
def test_a_wide_panel_becomes_the_long_one_it_was_made_from(seed, form):
    values = np.random.default_rng(seed).normal(size=(2, 3, 4))
    columns = {form.format(name, 2018 + t): values[j, t] for j, name in enumerate("yx") for t in (2, 0, 1)}
    long = sp.long_panel(pd.DataFrame({"id": list("abcd"), **columns}), "t")
    assert long.id.tolist() == list("abcd") * 3 and long.t.tolist() == np.repeat([2018, 2019, 2020], 4).tolist()
    close(long[["y", "x"]].T, values.reshape(2, -1))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"y_2019": [1], "x": [2]}, "no columns for several years"),
        ({"y_2019": [1], "y2019": [2]}, "same year"),
        ({"y_2019": [1], "y_2020": [2], "y": [3]}, "besides those for each year"),
    ],
)
def test_what_is_no_wide_panel_is_refused(table, message):
    with pytest.raises(sp.DataError, match=message):
        sp.long_panel(pd.DataFrame(table))


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ([["id", "a", "b"], [1, 2, 3], [2, 5, 1], [3, 4, 4], [4, 1, 2]], False),
        ([["name", "count"], ["Pati", 2010], ["Blora", 870], ["Demak", 5120], ["Tegal", 433]], False),
        ([["sex", "y"], *([sex, 1.5 + i] for i, sex in enumerate(["Male", "Female", "Total"] * 2))], False),
        ([["name", "y"], *([name, 1.5 + i] for i, name in enumerate([*NAMES, "Sumber", "Indonesia"]))], False),
        ([["name", "y"], *([name, int(i in (2, 8))] for i, name in enumerate([*NAMES, "Tegal"]))], False),
        ([["name", "y"], *([name, 1.5 + i] for i, name in enumerate(["DKI Jakarta", *NAMES]))], True),
        ([["id", "y"], *([3300 + i, 1.5 + i] for i in range(9))], True),
    ],
)
def test_rows_of_data_that_look_like_something_else_are_kept(tmp_path, rows, doubt):
    table, said = read(save(tmp_path / "t.csv", rows))
    assert rows_of(table) == rows[1:] and ("It was kept" in said) == bool(said) == doubt


def test_the_nation_below_its_provinces_is_left_out(tmp_path):
    names = ["Aceh", "Riau", "Jambi", "Jawa Barat", "Bali", "Papua", "Indonesia"]
    table, said = read(save(tmp_path / "t.csv", [["name", "y"], *([name, 7.5 - i] for i, name in enumerate(names))]))
    assert table.name.tolist() == names[:-1] and "line 8" in said


@quietly
def test_sections_of_regencies_and_towns(tmp_path):
    rows = [["Kabupaten/Regency", ""], ["Pati", 1], ["Tegal", 2], ["Kota/Municipality", ""], ["Tegal", 3]]
    table = sp.read_table(save(tmp_path / "t.csv", [["name", "y"], *rows]))
    assert rows_of(table) == [["Pati", 1], ["Kabupaten Tegal", 2], ["Kota Tegal", 3]]


@pytest.mark.parametrize("cell", ["7.25*", "7.25 **)", "7.25¹", "7.25 1)", "7.25 a)", "7.25[2]", "7.25r", "7.25 xx"])
def test_a_footnote_mark_is_left_out(tmp_path, cell):
    table, said = read(save(tmp_path / "t.csv", [["id", "y"], ["12e", 1.5], ["13", cell]]))
    assert table.to_dict("list") == {"id": ["12e", "13"], "y": [1.5, 7.25]} and "footnote" in said


@pytest.mark.parametrize("form", ["{:.1f} th", "{:.1f}%", "Rp {:.1f}", "{:.1f} km2"])
def test_numbers_with_one_unit_give_one_slope(tmp_path, form):
    table = districts().assign(AHH=lambda own: own.AHH.round(1))
    written = table.assign(AHH=table.AHH.map(form.format))
    with pytest.warns(sp.SpreplicateWarning, match="unit in every cell"):
        fit = sp.ols("people ~ AHH", sp.read_table(save(tmp_path / "t.csv", [list(table), *rows_of(written)])))
    close(fit.params, sp.ols("people ~ AHH", table).params)
    written.loc[3, "AHH"] = "70.5 months"
    with pytest.raises(sp.DataError, match="not numeric"):
        sp.ols("people ~ AHH", written)


def test_a_few_grades_with_a_unit_stay_categories():
    assert len(sp.ols("AHH ~ g", districts().assign(g=["3 stars", "4 stars", "5 stars", "4 stars"] * 2)).params) == 3


@quietly
@pytest.mark.parametrize("mark", ["-", "...", "–"])
def test_a_dash_among_categories_is_missing(tmp_path, mark):
    table = districts().assign(kind=["a", "b", mark, "a", "b", "a", "b", "b"])
    found = sp.read_table(save(tmp_path / "t.csv", [list(table), *rows_of(table)]))
    with pytest.raises(sp.DataError, match=f'rows 3 .*"{mark}" counts as missing'):
        sp.ols("AHH ~ kind", found)
    close(sp.ols("AHH ~ kind", found, missing="drop").params, sp.ols("AHH ~ kind", table.drop(2)).params)
    assert sp.ols("AHH ~ kind", found.assign(kind=["+", "-"] * 4)).nobs == 8


def test_thousands_among_hundreds(tmp_path):
    file = save(tmp_path / "t.csv", [["y", "n"], *([1.25, n] for n in ("824", "1.364", "433", "2.100", "15.007"))])
    table, said = read(file)
    assert table.n.tolist() == [824, 1364, 433, 2100, 15007] and "thousands" in said
    assert sp.read_table(file, decimal=".").n[1] == 1.364
    table, said = read(save(tmp_path / "t.xlsx", [["y", "n"], *([1.25, n] for n in (824, 1.364, 433, 2.1))]))
    assert table.n[1] == 1.364 and "thousands" in said


def test_october_is_not_january(tmp_path):
    months = [f"2020.{month}" for month in range(1, 13)]
    table = sp.read_table(save(tmp_path / "t.csv", [["t", "y"], *([month, "2020.10"] for month in months)]))
    assert table.t.tolist() == months and table.y[0] == 2020.1


PERIODS = [
    ["1/2/2020", "1/10/2020", "1/1/2021"],
    ["28/2/2020", "1/10/2020", "5/1/2021"],
    ["28/2/20", "1/10/20", "5/1/21"],
    ["2020-2-1", "2020-10-1", "2021-1-1"],
    ["2020.2", "2020.10", "2021.1"],
    ["2/2020", "10/2020", "1/2021"],
    ["Q3 2020", "Q4 2020", "Q1 2021"],
    ["Triwulan II 2020", "Triwulan IV 2020", "Triwulan I 2021"],
    ["Triwulan 1 2020", "Triwulan II 2020", "Triwulan 3 2020"],
    ["Maret 2020", "Agustus 2020", "Januari 2021"],
    ["Dec-99", "Jan-00", "Feb-00"],
    ["wave 1", "wave 2", "wave 10"],
]


@pytest.mark.parametrize("labels", PERIODS)
@given(st.permutations(range(3)))
def test_periods_are_put_in_the_order_of_time(labels, shuffle):
    listed = [labels[i] for i in shuffle]
    order, doubt = period_order(listed, "t")
    assert [listed[i] for i in order] == labels and doubt is None


@pytest.mark.parametrize(
    ("labels", "order"),
    [(["before", "after"], [1, 0]), (["Q4 19", "Q1 20"], [0, 1]), (["1/2/2020", "2/1/2020", "3/1/2020"], [0, 1, 2])],
)
def test_a_guessed_order_is_stated(labels, order):
    with pytest.warns(sp.SpreplicateWarning, match="put in the order"):
        assert period_order(labels, "t")[0] == order


def test_durbin_watson_follows_dates_in_any_notation(cigarettes):
    data, _ = cigarettes
    months = data.year.rank(method="dense").astype(int) * 2
    tests = [
        sp.durbin_watson(sp.ols("log_c ~ log_p", data.assign(t=t).sample(frac=1, random_state=1), id="state", time="t"))
        for t in (months, "1/" + months.astype(str) + "/2020")
    ]
    assert tests[0].statistic == pytest.approx(tests[1].statistic)


def test_labelled_codes_taken_as_a_slope_are_pointed_out(tmp_path):
    table = districts().assign(region=[1, 2, 3, 1, 2, 3, 1, 2], town=[0, 1] * 4)
    labels = {"region": {1: "west", 2: "centre", 3: "east"}, "town": {0: "no", 1: "yes"}}
    table.to_stata(tmp_path / "t.dta", write_index=False, value_labels=labels)
    found = sp.read_table(tmp_path / "t.dta")
    with pytest.warns(sp.SpreplicateWarning, match=r"C\(region\)"):
        sp.ols("AHH ~ region", found)
    assert not any("label" in note for note in sp.ols("AHH ~ C(region) + town", found).all_notes)


@pytest.mark.parametrize(("page", "codec"), [("ANSI 1252", "cp1252"), ("65001", "utf-8"), ("88591", "latin-1")])
def test_dbase_with_nul_padding_and_arcgis_code_pages(tmp_path, page, codec):
    record = "Köln".encode(codec).ljust(12) + b"7.25".ljust(12, b"\0")
    (tmp_path / "t.dbf").write_bytes(dbase({"NAME": "C", "AREA": "N"}, [record]))
    (tmp_path / "t.cpg").write_text(page)
    assert rows_of(sp.read_table(tmp_path / "t.dbf")) == [["Köln", 7.25]]


@quietly
def test_sheets_and_stray_cells(tmp_path):
    book, table = openpyxl.load_workbook(save(tmp_path / "t.xlsx", [["about", "year"], ["BPS", 2018]])), districts()
    for name in ("Values", "Far"):
        sheet = book.create_sheet(name)
        for row in [list(table), *rows_of(table)]:
            sheet.append(row)
    book["Values"]["Z500"], book["Far"]["EZ1048576"] = "x", "x"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(sp.DataError, match="other sheets are Values, Far"):
        sp.ols("AHH ~ people", sp.read_table(tmp_path / "t.xlsx"))
    assert rows_of(sp.read_table(tmp_path / "t.xlsx", sheet="Values")) == rows_of(table)
    with pytest.raises(sp.DataError, match="row 1,048,576 and column 156, over the limit"):
        sp.read_table(tmp_path / "t.xlsx", sheet="Far")


@pytest.mark.parametrize(("number", "cells"), [(3, 2), (1_000_000, 200)])
def test_cells_without_an_address_are_counted(tmp_path, number, cells):
    pd.DataFrame({"a": [1], "b": [2]}).to_excel(tmp_path / "plain.xlsx", index=False)
    row = f'<row r="{number}">{"<c><v>7</v></c>" * cells}</row></sheetData>'.encode()
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as changed:
        for name in plain.namelist():
            changed.writestr(name, plain.read(name).replace(b"</sheetData>", row))
    if number == 3:
        assert sp.read_table(tmp_path / "t.xlsx").to_dict("list") == {"a": [1, 7], "b": [2, 7]}
    else:
        with pytest.raises(sp.DataError, match="row 1,000,000 and column 200, over the limit"):
            sp.read_table(tmp_path / "t.xlsx")


def test_a_far_cell_in_an_open_document(tmp_path):
    gap = '<table-row number-rows-repeated="999999"><table-cell/></table-row>'
    far = '<table-row><table-cell number-columns-repeated="99"/><table-cell value-type="float"/></table-row>'
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("content.xml", f'<table name="S">{gap}{far}</table>')
    with pytest.raises(sp.DataError, match="row 1,000,000 and column 100, over the limit"):
        sp.read_table(tmp_path / "t.ods")


@pytest.mark.parametrize("gap", [",", " ", "     "])
def test_the_limit_on_cells_holds_for_any_separator(tmp_path, monkeypatch, gap):
    monkeypatch.setattr("spreplicate.tables.cells.MAX_CELLS", 30)
    (file := tmp_path / "t.txt").write_text(f"a{gap}b{gap}c\n" + f"1{gap}2{gap}5\n" * 9)
    assert sp.read_table(file).shape == (9, 3)
    file.write_text(file.read_text() + f"1{gap}2{gap}5\n")
    with pytest.raises(sp.DataError, match="limit of 30 cells"):
        sp.read_table(file)


ODDITIES = {
    "none": lambda row: row,
    "missing": lambda row: [*row[:2], "NA", ""],
    "quoted separator": lambda row: [row[0], "a,b;c", *row[2:]],
    "word": lambda row: [*row[:2], "oops", row[3]],
    "footnote": lambda row: [*row[:2], f"{row[2]}*", row[3]],
    "leading zero": lambda row: ["007", *row[1:]],
    "long code": lambda row: ["12345678901234567", *row[1:]],
    "fraction": lambda row: [*row[:3], "1.234"],
    "padding": lambda row: [row[0], "a\u00a0", *row[2:]],
    "short row": lambda row: row[:3],
    "long row": lambda row: [*row, 1],
    "empty row": lambda row: [""] * 4,
    "header": lambda row: ["id", "name", "x", "n"],
    "section": lambda row: ["", "Kota", "", ""],
}


@pytest.mark.parametrize("oddity", ODDITIES)
@given(seeds, st.sampled_from([",.", ";,", "\t."]))
@settings(max_examples=4)
def test_a_long_file_reads_alike_at_either_speed(tmp_path_factory, oddity, seed, signs):
    generator, text = np.random.default_rng(seed), io.StringIO()
    values = generator.normal(size=300) * 10.0 ** generator.integers(-4, 4, 300)
    rows = [[i + 1, NAMES[i % 8], str(x).replace(".", signs[1]), i % 7] for i, x in enumerate(values.tolist())]
    rows[150] = ODDITIES[oddity](rows[150])
    csv.writer(text, delimiter=signs[0], lineterminator="\n").writerows([["id", "name", "x", "n"], *rows])
    (file := tmp_path_factory.mktemp("t") / "t.csv").write_text(text.getvalue(), encoding="utf-8")

    def outcome():
        try:
            table, said = read(file)
            return table.to_csv(), table.dtypes.tolist(), said
        except sp.DataError as error:
            return str(error)

    slowly = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clean, "LONG_FILE", 5000)
        assert outcome() == slowly
        is_quick = clean.clean_table(file, None, None) is not None
    assert is_quick or oddity not in ("none", "missing", "quoted separator")


@quietly
@pytest.mark.parametrize(
    ("rows", "names", "count"),
    [
        ([["id", 2017, 2018], ["", "(%)", "(%)"], *([name, 1.5, 2.5] for name in NAMES)], ["id", "2017", "2018"], 8),
        ([list("abcd"), [1, 2, 3, 4], *([i, 7, 9 - i, 5] for i in range(1, 5))], list("abcd"), 4),
        ([["", "y"], *([name, 1.5] for name in NAMES)], ["rownames", "y"], 8),
        ([["name", "n"], *zip(NAMES, [10, 20, 30, 15, 25, 100], strict=False)], ["name", "n"], 5),
    ],
)
def test_small_layouts(tmp_path, rows, names, count):
    table = sp.read_table(save(tmp_path / "t.csv", rows))
    assert (list(table), len(table)) == (names, count)


def test_rows_with_two_cells_too_many_are_refused_by_line(tmp_path):
    with pytest.raises(sp.DataError, match="line 2: 5 cells"):
        sp.read_table(save(tmp_path / "t.csv", [list("abc"), [7, 2, 3, 4, 5], [6, 7, 8, 9, 1]]))


def test_two_currencies_are_not_one_number():
    with pytest.raises(sp.DataError, match="not numeric"):
        sp.ols("AHH ~ price", districts().assign(price=["Rp 1.5", "$ 2.5", "Rp 3.5", "Rp 0.5"] * 2))


def test_a_dbase_table_reads_without_its_file_of_memos(tmp_path):
    (tmp_path / "t.dbf").write_bytes(dbase({"NOTE": "M", "AREA": "N"}, [b" " * 12 + b"7.25".rjust(12)]))
    assert sp.read_table(tmp_path / "t.dbf").AREA.tolist() == [7.25]


def test_ids_match_across_zeros_without_further_relaxing():
    positions, relaxed = locate(["007", "1.50", "15"], pd.Index(["1.5", "7"]))
    assert positions.tolist() == [1, 0, -1] and relaxed
