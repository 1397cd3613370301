import tomllib

import numpy as np
import pytest
from matplotlib.figure import Figure

import spreplicate as sp
from spreplicate.audit import audit
from spreplicate.audit.propose.models.names import Names
from spreplicate.audit.read import read_printed
from spreplicate.audit.source import read_document
from tests.audit.support import audited, not_right, table_of
from tests.audit.theses import DATA, FORMULA, WEIGHTS, labelled, rows_of, tables, write_thesis
from tests.support import CRIME, SMOKING, STUDIES


@pytest.fixture
def started(tmp_path, run):
    def start(content=None, suffix=".html", inputs=("--data", DATA, "--weights", WEIGHTS)):
        document = write_thesis(tmp_path / f"thesis{suffix}", content)
        status, out, err = run("init", tmp_path / "study", "--document", document, *inputs)
        assert status == 0, err
        return tomllib.loads((tmp_path / "study/study.toml").read_text(encoding="utf-8"))["models"], out

    return start


@pytest.mark.parametrize(
    ("suffix", "where"),
    [
        (".pdf", "page 2, Tabel 4.2"),
        (".docx", "Tabel 4.2"),
        (".html", "Tabel 4.2"),
        (".rtf", "Tabel 4.2"),
        (".tex", "Table 2"),
    ],
)
def test_a_document_becomes_a_study_that_audits_as_it_stands(tmp_path, started, suffix, where):
    models, out = started(suffix=suffix)
    assert [(model["estimator"], model["formula"]) for model in models.values()] == [("sar", FORMULA), ("sem", FORMULA)]
    assert all({"estimator", "formula"} <= set(model["assumed"]) for model in models.values())
    assert "4 numbers are not checked" in out
    study = audit(tmp_path / "study").studies[0]
    assert study.counts["match"] == len(study.claims) == 30
    assert study.claims[0].claim.where == where and study.unread[0].printed == "27,31"


@pytest.mark.slow
def test_from_a_pdf_to_the_mistyped_cell(tmp_path, started):
    data = sp.read_table(DATA)
    right, code = data.loc[7, "MSKN"], data.loc[7, "code"]
    data.loc[7, "MSKN"] = right + 1
    started(tables(data), ".pdf")
    study = audit(tmp_path / "study").studies[0]
    assert [finding.key for finding in study.findings] == [f"value=MSKN:code {code}"]
    assert f"is {right + 1:g}, where the data have {right:g}" in study.findings[0].title
    assert study.counts["mismatch"] == 0


@pytest.mark.slow
def test_with_no_other_columns_a_slip_that_moves_every_slope_is_still_located(tmp_path, started):
    data = sp.read_table(DATA)[["AHH", "RLS", "MSKN"]]
    rows = rows_of(sp.ols("AHH ~ RLS + MSKN", data), ["X1", "X2"])
    data.loc[7, "RLS"] += 3
    data.to_csv(tmp_path / "typed.csv", index=False)
    models, _ = started({"Tabel 1 Model OLS": rows}, inputs=("--data", tmp_path / "typed.csv"))
    assert models["ols"]["formula"] == "AHH ~ RLS + MSKN" and "terms" in models["ols"]["assumed"]
    assert [finding.key for finding in audit(tmp_path / "study").studies[0].findings] == ["value=RLS:row 8"]


def test_a_table_of_other_data_accuses_nobody(tmp_path, started):
    data = sp.read_table(DATA)
    for name in ("AHH", "RLS", "MSKN", "PA"):
        data[name] = np.random.default_rng(len(name) + ord(name[0])).permutation(data[name])
    models, out = started(tables(data))
    assert [model["use_data"] for model in models.values()] == [False, False] and "only against itself" in out
    assert {result.verdict for result in audit(tmp_path / "study").studies[0].claims} == {"uncheckable"}


def test_without_data_the_document_is_checked_against_itself(tmp_path, started):
    content = tables()
    content["Tabel 4.2 Estimasi parameter model SAR"][2][3] = "9,87654"
    started(content, inputs=())
    wrong = [
        result.claim.printed for result in audit(tmp_path / "study").studies[0].claims if result.verdict == "mismatch"
    ]
    assert wrong == ["9,87654"]


@pytest.mark.slow
def test_a_panels_columns_and_effects_are_found_by_its_numbers(started, cigarettes):
    fit = sp.sar(SMOKING, *cigarettes, id="state", time="year", effects="twoway")
    rows = rows_of(fit, ["", "", ""])
    for row, label in zip(rows[1:], ["Harga", "Harga tetangga", "Pendapatan", "rho"], strict=True):
        row[0] = label
    files = ("--data", STUDIES / "avidati2009/cigarette.csv", "--weights", STUDIES / "avidati2009/us46_queen.gal")
    models, _ = started({"Tabel 1 Model SAR": rows}, inputs=(*files, "--time", "year", "--id", "state"))
    assert (models["sar"]["formula"], models["sar"]["effects"]) == (SMOKING, "twoway")


def test_labels_are_matched_by_spelling_initials_and_definitions():
    lines = ["X2 = Persentase penduduk miskin (MSKN)", "dengan peubah angka harapan hidup (Y) dan", "X7 : lain"]
    names = Names(["RLS", "MSKN", "AHH", "my income"], lines)
    labels = ["Rata-rata lama sekolah", "X2", "Y", "ln(My_Income)", "X7"]
    assert [names.loosely(label) for label in labels] == ["RLS", "MSKN", "AHH", "log(`my income`)", None]


@pytest.mark.slow
def test_claims_reads_a_whole_document(tmp_path, run):
    status, out, err = run("claims", write_thesis(tmp_path / "thesis.pdf"))
    assert status == 0 and out.count('"page 3, Tabel 4.3"') == 15 and "page 1, Tabel 4.1" in err


def test_a_scan_and_damaged_files_get_clear_messages(tmp_path):
    scan = Figure()
    scan.figimage(np.eye(50))
    scan.savefig(tmp_path / "scan.pdf")
    for name in ("broken.pdf", "broken.docx"):
        (tmp_path / name).write_bytes(b"%PDF-1.4 and no more")
    (tmp_path / "old.doc").write_bytes(b"\xd0\xcf\x11\xe0")
    messages = {"scan.pdf": "a scan", "broken.pdf": "damaged", "broken.docx": "damaged", "old.doc": "Save it as"}
    for name, message in messages.items():
        with pytest.raises(sp.DataError, match=message):
            labelled(tmp_path / name)


def test_latex_inputs_are_read_only_from_the_documents_folder(tmp_path):
    (tmp_path / "paper").mkdir()
    write_thesis(tmp_path / "outside.tex")
    write_thesis(tmp_path / "paper/inside.tex")
    (main := tmp_path / "paper/main.tex").write_text("\\input{main}\\input{../outside}\n\\input{inside}")
    assert len(labelled(main).models) == 2 and "outside" in " ".join(read_document(main).notes)


def test_numbers_beside_the_rest_of_a_label_are_no_estimates():
    text = "\t(1)\t(2)\nConstant\t1.25*\t2.50*\nEducation\t0.37*\t0.36*\n(years at school)\t3.66\t3.31\nR2\t0.50\t0.60"
    assert [claim.printed for claim in read_printed(text).models[0].claims if claim.quantity == "coef"] == [
        "1.25",
        "0.37",
    ]


@pytest.mark.slow
def test_data_from_a_rounded_appendix_accuse_nobody(tmp_path, started):
    data = sp.read_table(DATA)
    data[["AHH", "RLS", "MSKN"]] += np.random.default_rng(0).uniform(-0.005, 0.005, (len(data), 3))
    started(dict(list(tables(data).items())[1:2]))
    counts = audit(tmp_path / "study").studies[0].counts
    assert counts["mismatch"] == counts["explained"] == 0 and counts["close"] > 5


@pytest.mark.slow
def test_lags_that_a_page_break_cut_off_accuse_nobody(tmp_path, columbus):
    rows = table_of(sp.slx(CRIME, *columbus, id="POLYID"), columns=("coef", "se"))
    rows = {cell: text for cell, text in rows.items() if cell[1] != "lag.HOVAL"}
    assert not not_right(audited(tmp_path, rows, estimator="slx", model="durbin = ['INC']\nassumed = ['durbin']"))


@pytest.mark.slow
def test_columns_are_found_where_the_run_had_binary_weights(started):
    fit = sp.sar(FORMULA, sp.read_table(DATA), sp.read_weights(WEIGHTS, "B"), id="code")
    models, _ = started({"Tabel 1 Model SAR": [row[:2] for row in rows_of(fit, ["b1", "b2", "b3"])]})
    assert (models["sar"]["formula"], models["sar"]["style"]) == (FORMULA, "B")


@pytest.mark.slow
def test_a_bootstraps_errors_are_not_held_against_a_plain_fit(tmp_path, started):
    rows = [row[:2] for row in tables()["Tabel 4.2 Estimasi parameter model SAR"]]
    errors = ["Std. Error", "14,70312", "0,31877", "0,10492", "0,00073", "0,20951"]
    started({"Tabel 1 Model SAR dengan bootstrap": [[*row, error] for row, error in zip(rows, errors, strict=True)]})
    assert set(not_right(audit(tmp_path / "study").studies[0]).values()) <= {"uncheckable"}
