"""A small model-made thesis on Central Java, in each kind of document."""

import docx
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

import spreplicate as sp
from spreplicate.audit.read import read_labels
from spreplicate.audit.source import read_document
from tests.support import STUDIES

DATA, WEIGHTS = STUDIES / "yasin2020/central_java.csv", STUDIES / "yasin2020/queen.gal"
FORMULA = "AHH ~ RLS + MSKN + PA"
PROSE = "Hasil pada tabel di atas menunjukkan bahwa peubah yang dipakai dalam model ini berpengaruh nyata."
DESCRIPTIVE = [["Peubah", "Rata-rata", "Minimum"], ["Suhu", "27,31", "21,05"], ["Hujan", "12,40", "10,22"]]


def labelled(file):
    """What the labels of a document say."""
    return read_labels(read_document(file))


def rows_of(fit, labels):
    names = dict(zip(fit.terms, ["Konstanta", *labels, fit.terms[-1]], strict=False))
    columns = (fit.params, fit.bse, fit.tvalues)
    body = [[names[term], *(f"{own[term]:.5f}".replace(".", ",") for own in columns)] for term in fit.terms]
    return [["Variabel", "Koefisien", "Std. Error", "z"], *body]


def tables(data=None, labels=("X1", "X2", "X3")):
    """Each caption with its rows."""
    data, w = sp.read_table(DATA) if data is None else data, sp.read_weights(WEIGHTS)
    sar, sem = (estimator(FORMULA, data, w, id="code") for estimator in (sp.sar, sp.sem))
    return {
        "Tabel 4.1 Statistika deskriptif": DESCRIPTIVE,
        "Tabel 4.2 Estimasi parameter model SAR": rows_of(sar, labels),
        "Tabel 4.3 Estimasi parameter model SEM": rows_of(sem, labels),
    }


def write_pdf(file, content):
    """A page for each table, with a slanted watermark across it."""
    from matplotlib import rc_context

    with rc_context({"pdf.fonttype": 42}), PdfPages(file) as pdf:
        for caption, rows in content.items():
            page = Figure(figsize=(8.3, 11.7))
            page.text(0.1, 0.9, caption)
            page.text(0.3, 0.76, "DRAF 2020", rotation=40, size=30, alpha=0.2)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    page.text(0.1 + 0.24 * j, 0.87 - 0.02 * i, cell, ha="right" if j else "left")
            page.text(0.1, 0.7, PROSE, size=8)
            pdf.savefig(page)


def write_pages(file, pages, rotation=0):
    """Each page is a list of rows, and each row one of cells. With a rotation of 90 they are set sideways."""
    from matplotlib import rc_context

    with rc_context({"pdf.fonttype": 42}), PdfPages(file) as pdf:
        for rows in pages:
            page = Figure(figsize=(11.7, 11.7))
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    along, across = 0.1 + 0.2 * j, 0.1 + 0.02 * i
                    place = {0: (along, 1 - across), 90: (across, along), -90: (1 - across, 1 - along)}[rotation]
                    page.text(*place, cell, rotation=rotation, rotation_mode="anchor")
            pdf.savefig(page)
    return file


def write_docx(file, content):
    document = docx.Document()
    for caption, rows in content.items():
        document.add_paragraph(caption)
        table = document.add_table(len(rows), len(rows[0]))
        for row, cells in zip(table.rows, rows, strict=True):
            for cell, text in zip(row.cells, cells, strict=True):
                cell.text = text
        document.add_paragraph(PROSE)
    document.save(file)


def _html(caption, rows):
    body = "".join("<tr>\n" + "".join(f"<td><p>{cell}</p></td>\n" for cell in row) + "</tr>" for row in rows)
    return f"<table><caption>{caption}</caption>{body}</table><script>var x = 1.2345;</script><p>{PROSE}</p>"


def _latex(caption, rows):
    body = "".join(" &\n ".join(row) + " \\\\ % 9,99999\n" for row in rows)
    table = f"\\begin{{tabular}}{{lrrr}}\n{body}\\end{{tabular}}\n\\caption{{{caption[10:]}}}"
    return f"\\begin{{table}}\n{table}\n\\end{{table}}\n{PROSE}\n"


def _rtf(caption, rows):
    return f"{caption}\\par\n" + "".join("\\cell ".join(row) + "\\cell\\row\n" for row in rows) + f"{PROSE}\\par\n"


_TEXTS = {
    ".html": ("<html><body>", _html, "</body></html>"),
    ".tex": ("\\documentclass{book}\n\\begin{document}\n", _latex, "\\end{document}\n"),
    ".rtf": ("{\\rtf1\\ansi\n", _rtf, "}"),
}


def write_thesis(file, content=None):
    content = content or tables()
    if file.suffix in _TEXTS:
        start, table, end = _TEXTS[file.suffix]
        file.write_text(start + "".join(table(*own) for own in content.items()) + end, encoding="utf-8")
    else:
        {".pdf": write_pdf, ".docx": write_docx}[file.suffix](file, content)
    return file
