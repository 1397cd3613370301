"""Makes the documents in this folder: one model-made thesis chapter on the bundled data of Central Java.

R computes every number, with the rows joined to the queen weights by code. LibreOffice, pdfLaTeX and Chromium set the
chapter, and tables.json records what its tables hold. Run `python make.py` with those four programs installed.
"""

import html
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import docx
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Cm, Pt

HERE = Path(__file__).resolve().parent
STUDY = HERE.parents[3] / "spreplicate/studies/yasin2020"
HEAD = "Analisis Spasial Angka Harapan Hidup"
COMMAND = "summary(lagsarlm(AHH ~ RLS + MSKN + PA, data = d, listw = w))"
R_SCRIPT = f"""
suppressMessages({{library(spdep); library(spatialreg)}})
options(useFancyQuotes = FALSE)
d <- read.csv("central_java.csv")
nb <- read.gal("queen.gal", override.id = TRUE)
d <- d[match(attr(nb, "region.id"), d$code), ]
w <- nb2listw(nb)
f <- AHH ~ RLS + MSKN + PA
ols <- lm(f, d); sar <- lagsarlm(f, d, w); sem <- errorsarlm(f, d, w)
columns <- d[all.vars(f)]
wald <- function(estimate, error) unname(c(estimate, 2 * pnorm(-abs(estimate / error))))
cat(jsonlite::toJSON(digits = NA, auto_unbox = TRUE, list(
  described = lapply(columns, function(x) c(mean(x), sd(x), min(x), max(x))),
  moran = lapply(columns, function(x) with(moran.test(x, w), unname(c(estimate[1], statistic, p.value)))),
  tests = lapply(lm.LMtests(ols, w, test = "all"), function(test) c(test$statistic, test$p.value)),
  ols = unname(coef(summary(ols))), sar = unname(summary(sar)$Coef), sem = unname(summary(sem)$Coef),
  rho = wald(sar$rho, sar$rho.se), lambda = wald(sem$lambda, sem$lambda.se),
  r2 = summary(ols)$r.squared, f = summary(ols)$fstatistic[[1]],
  loglik = sapply(list(ols, sar, sem), logLik), aic = sapply(list(ols, sar, sem), AIC),
  rows = d[order(d$code), c("code", "name", names(columns))], printed = capture.output({COMMAND}))))
"""
LABELS = ["Konstanta", "Rata-rata lama sekolah (X_{1})", "Persentase penduduk miskin (X_{2})", "Posyandu aktif (X_{3})"]
TESTS = {"LMerr": "LM error", "LMlag": "LM lag", "RLMerr": "Robust LM error", "RLMlag": "Robust LM lag"}
# An index is written X_{1}, and an exponent R^{2}.
SCRIPT = re.compile(r"([_^])\{([^}]*)\}")


class Cell(NamedTuple):
    row: int
    column: int
    text: str
    row_span: int = 1
    column_span: int = 1


class Table(NamedTuple):
    caption: str
    cells: list[Cell]
    has_grid: bool = False

    @property
    def width(self):
        return max(cell.column + cell.column_span for cell in self.cells)

    @property
    def height(self):
        return self.cells[-1].row + 1

    @property
    def heading_rows(self):
        return self.cells[0].row_span

    def row(self, number):
        return [cell for cell in self.cells if cell.row == number]


class Printed(NamedTuple):
    command: str
    lines: list[str]


class Equation(NamedTuple):
    text: str


def cells_of(rows, top=0):
    return [Cell(i, j, text) for i, row in enumerate(rows, top) for j, text in enumerate(row)]


def chapter(r, mark):
    """Its paragraphs, tables and output, with this decimal mark."""

    def n(value, digits=4):
        if 0 < abs(value) < 1e-4:
            mantissa, power = f"{value:.2e}".split("e")
            return f"{mantissa.replace('.', mark)} × 10^{{{int(power)}}}"
        return f"{value:.{digits}f}".replace(".", mark)

    def listed(heading, rows, digits=4):
        return cells_of([heading, *([label, *(n(value, digits) for value in row)] for label, row in rows)])

    models = ("ols", "sar", "sem")
    compared = [Cell(0, 0, "Variabel", 2), *(Cell(0, 1 + 2 * j, name.upper(), 1, 2) for j, name in enumerate(models))]
    compared += [Cell(1, j, text) for j, text in enumerate(["Koefisien", "p-value"] * 3, 1)]
    short = ["Konstanta", "X_{1}", "X_{2}", "X_{3}"]
    body = [[label, *(n(r[name][i][j]) for name in models for j in (0, 3))] for i, label in enumerate(short)]
    body += [["ρ", "", "", *map(n, r["rho"]), "", ""], ["λ", "", "", "", "", *map(n, r["lambda"])]]
    for label, key in (("Log likelihood", "loglik"), ("AIC", "aic")):
        body.append([label, *(text for value in r[key] for text in (n(value, 3), ""))])
    data = [
        [str(x["code"]), x["name"], n(x["AHH"], 2), n(x["RLS"], 2), n(x["MSKN"], 2), str(x["PA"])] for x in r["rows"]
    ]
    slopes = " ".join(f"{'−+'[row[0] > 0]} {n(abs(row[0]))} X_{{{i}}}" for i, row in enumerate(r["ols"][1:], 1))
    return [
        "Bab ini membahas angka harapan hidup (AHH) di 35 kabupaten dan kota di Jawa Tengah. Peubah penjelasnya adalah "
        "rata-rata lama sekolah (RLS), persentase penduduk miskin (MSKN) dan jumlah posyandu aktif (PA). Matriks "
        "pembobot yang dipakai adalah queen contiguity yang dibakukan menurut baris.",
        Table(
            "Statistika deskriptif",
            listed(["Variabel", "Rata-rata", "Simpangan baku", "Minimum", "Maksimum"], r["described"].items(), 2),
            has_grid=True,
        ),
        f"Tabel 4.1 menunjukkan bahwa rata-rata angka harapan hidup adalah {n(r['described']['AHH'][0], 2)} tahun.",
        Table(
            "Pendugaan parameter model regresi linier dengan metode kuadrat terkecil (OLS) untuk angka harapan hidup "
            "kabupaten dan kota di Jawa Tengah",
            listed(["Variabel", "Koefisien", "Std. Error", "t", "p-value"], zip(LABELS, r["ols"], strict=True)),
        ),
        "Dari hasil pendugaan tersebut diperoleh model regresi sebagai berikut.",
        Equation(f"Y = {n(r['ols'][0][0])} {slopes}"),
        f"Model ini memiliki R^{{2}} = {n(r['r2'])} dan F = {n(r['f'], 3)}, sehingga peubah penjelas secara bersama "
        "berpengaruh terhadap angka harapan hidup. Selanjutnya diperiksa apakah terdapat autokorelasi spasial.",
        Table("Uji indeks Moran", listed(["Variabel", "Moran's I", "Z", "p-value"], r["moran"].items()), has_grid=True),
        f"Indeks Moran angka harapan hidup sebesar {n(r['moran']['AHH'][0])} berarti bahwa daerah yang "
        "bertetangga mirip.",
        Table(
            "Uji Lagrange Multiplier",
            listed(["Uji", "Statistik", "p-value"], ((label, r["tests"][key]) for key, label in TESTS.items())),
        ),
        "Berdasarkan uji tersebut, model SAR dan model SEM diduga lalu dibandingkan dengan model OLS.",
        Table("Perbandingan model", compared + cells_of(body, 2), has_grid=True),
        f"Pada model SAR diperoleh ρ = {n(r['rho'][0])} dengan AIC sebesar {n(r['aic'][1], 3)}, sedangkan pada "
        f"model SEM diperoleh λ = {n(r['lambda'][0])}. Keluaran program untuk model SAR adalah sebagai berikut.",
        Printed(COMMAND, r["printed"][1:-1]),
        "Data yang dipakai dalam seluruh analisis pada bab ini disajikan di bawah ini.",
        Table("Data penelitian", cells_of([["Kode", "Kabupaten/Kota", "AHH", "RLS", "MSKN", "PA"], *data])),
        "Dengan demikian, angka harapan hidup suatu daerah berkaitan dengan keadaan daerah di sekitarnya.",
    ]


def numbered(parts):
    """Each part, with its table's number or that of the last table."""
    count = 0
    for part in parts:
        count += isinstance(part, Table)
        yield f"Tabel 4.{count}", part


# ---- Word


def add_runs(paragraph, text):
    pieces = SCRIPT.split(text)
    paragraph.add_run(pieces[0])
    for mark, script, after in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        setattr(paragraph.add_run(script).font, "subscript" if mark == "_" else "superscript", True)
        paragraph.add_run(after)


def add_table(document, table):
    grid = document.add_table(table.height, table.width, "Table Grid" if table.has_grid else None)
    for cell in table.cells:
        target = grid.cell(cell.row, cell.column)
        if cell.row_span * cell.column_span > 1:
            target = target.merge(grid.cell(cell.row + cell.row_span - 1, cell.column + cell.column_span - 1))
        target.vertical_alignment = 1
        paragraph = target.paragraphs[0]
        paragraph.alignment = 1 if cell.column else 0
        paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = Pt(4)
        add_runs(paragraph, cell.text)
        sides = {0: ["top", "bottom"], table.height - 1: ["bottom"]}.get(cell.row, [])
        borders = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in sides)
        target._tc.get_or_add_tcPr().append(parse_xml(f"<w:tcBorders {nsdecls('w')}>{borders}</w:tcBorders>"))
    grid.rows[0]._tr.get_or_add_trPr().append(parse_xml(f"<w:tblHeader {nsdecls('w')}/>"))


def write_word(parts, file):
    document = docx.Document()
    document.styles["Normal"].font.name = "Liberation Serif"
    section = document.sections[0]
    section.left_margin = section.right_margin = Cm(2.5)
    section.header.paragraphs[0].text = HEAD
    page_number = f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
    section.footer.paragraphs[0]._p.append(parse_xml(page_number))
    for label, part in numbered(parts):
        if isinstance(part, Table):
            document.add_paragraph(f"{label} {part.caption}").paragraph_format.keep_with_next = True
            add_table(document, part)
            document.add_paragraph()
        elif isinstance(part, Printed):
            for line in ["> " + part.command, *part.lines]:
                paragraph = document.add_paragraph()
                paragraph.paragraph_format.space_after = Pt(0)
                font = paragraph.add_run(line).font
                font.name, font.size = "Liberation Mono", Pt(9)
            document.add_paragraph()
        else:
            paragraph = document.add_paragraph()
            paragraph.alignment = 1 if isinstance(part, Equation) else 3
            add_runs(paragraph, part.text if isinstance(part, Equation) else part)
    document.save(file)


# ---- HTML


def as_html(text):
    tags = {"_": "sub", "^": "sup"}
    return SCRIPT.sub(lambda found: f"<{tags[found[1]]}>{found[2]}</{tags[found[1]]}>", html.escape(text))


def html_table(label, table):
    def row(number):
        tag = "th" if number < table.heading_rows else "td"
        start = f'<{tag} rowspan="{{}}" colspan="{{}}">'
        starts = [start.format(cell.row_span, cell.column_span) for cell in table.row(number)]
        cells = (f"{start}{as_html(cell.text)}</{tag}>" for start, cell in zip(starts, table.row(number), strict=True))
        return "<tr>" + re.sub(' (?:row|col)span="1"', "", "".join(cells)) + "</tr>\n"

    rows = [row(number) for number in range(table.height)]
    head, body = "".join(rows[: table.heading_rows]), "".join(rows[table.heading_rows :])
    start = '<table class="grid">' if table.has_grid else "<table>"
    return f"{start}<caption>{label}: {table.caption}</caption>\n<thead>{head}</thead><tbody>\n{body}</tbody></table>"


def html_page(parts):
    style = (
        "body { font-family: 'Liberation Sans' } pre { font: 9pt 'Liberation Mono' } tr { break-inside: avoid }\n"
        "table { border-collapse: collapse; margin: 1em auto; width: 90% } .grid td, .grid th { border: 1px solid }\n"
        "td, th { border-top: 1px solid #999; padding: 6px; text-align: right } th { text-align: center }\n"
        "td:first-child { text-align: left; width: 9em }"
    )
    lines = [f'<!doctype html>\n<meta charset="utf-8"><title>{HEAD}</title>\n<style>\n{style}\n</style>']
    for label, part in numbered(parts):
        if isinstance(part, Table):
            lines.append(html_table(label, part))
        elif isinstance(part, Printed):
            output = html.escape("\n".join(f"## {line}".rstrip() for line in part.lines))
            lines.append(f'<pre class="r"><code>{part.command}</code></pre>\n<pre><code>{output}</code></pre>')
        else:
            lines.append(f"<p>{as_html(part.text if isinstance(part, Equation) else part)}</p>")
    return "\n".join(lines) + "\n"


# ---- LaTeX


def as_latex(text):
    text = SCRIPT.sub(r"$\g<0>$", re.sub(r"^-(?=\d)", "$-$", text))
    return text.replace("ρ", r"$\rho$").replace("λ", r"$\lambda$").replace("×", r"$\times$")


def latex_rows(table, numbers):
    rows = []
    for number in numbers:
        texts = [""] * table.row(number)[0].column
        for cell in table.row(number):
            text = as_latex(cell.text)
            texts.append(rf"\multicolumn{{{cell.column_span}}}{{c}}{{{text}}}" if cell.column_span > 1 else text)
        spans = [cell for cell in table.row(number) if cell.column_span > 1]
        rules = "".join(rf"\cmidrule(lr){{{cell.column + 1}-{cell.column + cell.column_span}}}" for cell in spans)
        rows.append(" & ".join(texts) + r" \\" + rules + "\n")
    return "".join(rows)


def latex_table(table, *, is_paper):
    """A paper has its captions below, its widest table sideways, and no long table."""
    first = "p{2.6cm}" if is_paper and LABELS[1] in [cell.text for cell in table.cells] else "l"
    columns, caption = first + "r" * (table.width - 1), rf"\caption{{{table.caption}}}"
    head = "\\toprule\n" + latex_rows(table, range(table.heading_rows)) + "\\midrule\n"
    body = latex_rows(table, range(table.heading_rows, table.height)) + "\\bottomrule\n"
    if table.height > 20 and not is_paper:
        heads = f"{caption} \\\\\n{head}\\endfirsthead\n{head}\\endhead\n"
        return f"\\begin{{longtable}}{{{columns}}}\n{heads}{body}\\end{{longtable}}"
    tabular = f"\\begin{{tabular}}{{{columns}}}\n{head}{body}\\end{{tabular}}"
    if not is_paper:
        return f"\\begin{{table}}[h!]\\centering\n{caption}\n{tabular}\n\\end{{table}}"
    name = "sidewaystable*" if table.heading_rows > 1 else "table"
    return f"\\begin{{{name}}}\\centering\\scriptsize\n{tabular}\n{caption}\n\\end{{{name}}}"


def latex_source(parts, *, is_paper=False):
    lines = [
        r"\documentclass[twocolumn]{article}" if is_paper else r"\documentclass[12pt]{article}",
        r"\usepackage{booktabs,longtable,rotating}",
        r"\usepackage[margin=2cm]{geometry} \setlength{\tabcolsep}{3.5pt}" if is_paper else "",
        r"\renewcommand{\tablename}{Tabel} \renewcommand{\thetable}{4.\arabic{table}}",
        rf"\pagestyle{{myheadings}} \markright{{{HEAD}}}",
        r"\begin{document}",
    ]
    for part in parts:
        if isinstance(part, Table):
            lines.append(latex_table(part, is_paper=is_paper))
        elif isinstance(part, Printed):
            output = "\n".join(["> " + part.command, *(line.rstrip() for line in part.lines)])
            lines += [] if is_paper else [f"{{\\footnotesize\\begin{{verbatim}}\n{output}\n\\end{{verbatim}}}}"]
        elif isinstance(part, Equation):
            lines += [] if is_paper else [f"\\begin{{equation}} {part.text.replace('−', '-')} \\end{{equation}}"]
        else:  # A paper needs more text to fill its columns.
            lines.append(" ".join([as_latex(part)] * (4 if is_paper else 1)) + "\n")
    return "\n".join([*lines, r"\end{document}", ""])


# ---- Running the programs


def run(folder, *command):
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True, timeout=300).stdout


def recorded(parts):
    """For each table its caption, and each cell that has text as [row, column, text, row span, column span]."""

    def shown(text):
        return SCRIPT.sub(r"\2", text.replace("10^{", "10^^{"))

    tables = [part for part in parts if isinstance(part, Table)]
    cells = [[cell._replace(text=shown(cell.text)) for cell in table.cells if cell.text] for table in tables]
    lines = [
        json.dumps({"caption": t.caption, "cells": c}, ensure_ascii=False) for t, c in zip(tables, cells, strict=True)
    ]
    return "[\n" + ",\n".join(lines) + "\n]\n"


def main(scratch):
    numbers = json.loads(run(STUDY, "Rscript", "-e", R_SCRIPT))
    parts = chapter(numbers, ".")
    (HERE / "tables.json").write_text(recorded(parts), encoding="utf-8")

    write_word(chapter(numbers, ","), scratch / "office.docx")
    for kind in ("docx", "rtf", "pdf"):
        profile = f"-env:UserInstallation={(scratch / 'profile').as_uri()}"
        run(scratch, "soffice", profile, "--headless", "--convert-to", kind, "--outdir", HERE, "office.docx")

    (HERE / "latex.tex").write_text(latex_source(parts), encoding="utf-8")
    for name, is_paper in (("latex", False), ("paper", True)):
        (scratch / f"{name}.tex").write_text(latex_source(parts, is_paper=is_paper), encoding="utf-8")
        for _ in range(2):  # A long table finds its widths in the first run.
            run(scratch, "pdflatex", "-interaction=nonstopmode", name)
        shutil.copy(scratch / f"{name}.pdf", HERE)

    (HERE / "browser.html").write_text(html_page(parts), encoding="utf-8")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_content(html_page(parts))
        margins = dict.fromkeys(("top", "bottom", "left", "right"), "2cm")
        page.pdf(path=HERE / "browser.pdf", format="A4", margin=margins, display_header_footer=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
