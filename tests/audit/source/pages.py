"""PDF files written operator by operator, for what no installed program does on request."""

import re

from spreplicate.audit.source import read_document
from spreplicate.audit.source.document import Table

SENTENCE = "Hasil pada tabel di atas menunjukkan bahwa peubah dalam model ini berpengaruh nyata"
ROWS = [["Variable", "Estimate", "Error"], ["Constant", "45.603", "7.257"], ["INC", "-1.049", "0.307"]]
_ODD_FONT = (
    "/BaseFont/{name}/FirstChar 0/LastChar 255/Widths[{widths}]/FontDescriptor<</Type/FontDescriptor/FontName/{name}"
    "/Flags 4/Ascent 700/Descent -200/CapHeight 700/FontBBox[0 -200 1000 700]/ItalicAngle 0/StemV 80>>"
)


def text(x, y, words, size=10, font="H"):
    """`y` is from the top. H is Helvetica and C is Courier. What stands between bars is in a font of signs."""
    fonts = (font, "S")
    parts = (
        f"/{fonts[i % 2]} {size} Tf <{part.encode('latin-1').hex()}> Tj" for i, part in enumerate(words.split("|"))
    )
    return f"BT {x} {842 - y} Td {' '.join(parts)} ET\n"


def rule(left, top, right, bottom):
    return f"0.5 w {left} {842 - top} m {right} {842 - bottom} l S\n"


def placed(rows, top=100, pitch=16, width=100):
    cells = ((i, j, cell) for i, row in enumerate(rows) for j, cell in enumerate(row) if cell)
    return "".join(text(72 + width * j, top + pitch * i, cell) for i, j, cell in cells)


def ruled(*heights, right=360):
    return "".join(rule(66, height, right, height) for height in heights)


def write_pdf(file, *pages, signs="Signs", page_keys=""):
    fonts = ("/BaseFont/Helvetica", "/BaseFont/Courier", _ODD_FONT.format(name=signs, widths="560 " * 256))
    kids = " ".join(f"{6 + 2 * i} 0 R" for i in range(len(pages)))
    objects = ["<</Type/Catalog/Pages 2 0 R>>", f"<</Type/Pages/Count {len(pages)}/Kids[{kids}]>>"]
    objects += [f"<</Type/Font/Subtype/Type1{font}>>" for font in fonts]
    for content in pages:
        about = f"/MediaBox[0 0 595 842]{page_keys}/Resources<</Font<</H 3 0 R/C 4 0 R/S 5 0 R>>>>"
        objects.append(f"<</Type/Page/Parent 2 0 R{about}/Contents {len(objects) + 2} 0 R>>")
        objects.append(f"<</Length {len(content)}>>\nstream\n{content}\nendstream")
    body, places = "%PDF-1.4\n", ""
    for number, content in enumerate(objects, 1):
        places += f"{len(body):010d} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    size = len(objects) + 1
    end = f"xref\n0 {size}\n0000000000 65535 f \n{places}trailer<</Size {size}/Root 1 0 R>>\n"
    end += f"startxref\n{len(body)}\n%%EOF"
    file.write_bytes((body + end).encode("latin-1"))
    return file


def read_pages(folder, *pages, **options):
    return read_document(write_pdf(folder / "a.pdf", *pages, **options))


def tables_in(document):
    return [block for block in document.blocks if isinstance(block, Table)]


def rows_in(table):
    """The text of each cell at its first row and column."""
    width = max(cell.column + cell.column_span for cell in table.cells)
    rows = [[""] * width for _ in range(table.cells[-1].row + 1)]
    for cell in table.cells:
        rows[cell.row][cell.column] = cell.text
    return rows


def spans_in(table):
    return {
        cell.text: (cell.row_span, cell.column_span) for cell in table.cells if cell.row_span * cell.column_span > 1
    }


def texts_in(document):
    return [re.sub(" +", " ", line.text).strip() for line in document.lines if line.text.strip()]
