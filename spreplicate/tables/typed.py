"""Tables whose files say what type each column has: dBASE, Stata and SPSS."""

import codecs
import re
from pathlib import Path
from typing import Any

import pandas as pd

from spreplicate.errors import DataError

TYPED_SUFFIXES = (".dbf", ".dta", ".sav", ".zsav")


def read_typed(file: Path, encoding: str | None) -> pd.DataFrame:
    try:
        return _read_dbase(file, encoding) if file.suffix.lower() == ".dbf" else _read_labelled(file, encoding)
    except Exception as error:  # These readers raise whatever a damaged file happens to provoke.
        remedy = " Pass its encoding." if isinstance(error, UnicodeError) else ""
        raise DataError(f"{file.name}: cannot be read as a {file.suffix} file ({error}).{remedy}") from None


def _read_labelled(file: Path, encoding: str | None) -> pd.DataFrame:
    import pyreadstat

    reader = pyreadstat.read_dta if file.suffix.lower() == ".dta" else pyreadstat.read_sav
    values, about = reader(str(file), encoding=encoding)
    table = pd.DataFrame(values)
    # The codes stay numbers, as in Stata and SPSS. A formula that takes three or more of them for a slope is told.
    coded = [
        name
        for name, labels in about.variable_value_labels.items()
        if table[name].nunique() > 2 and table[name].dropna().isin(list(labels)).all()
    ]
    if coded:
        table.attrs["labelled"] = tuple(coded)
    return table


def _read_dbase(file: Path, encoding: str | None) -> pd.DataFrame:
    from dbfread import DBF, FieldParser

    class PaddedFields(FieldParser):  # type: ignore[misc]
        def parse(self, field: Any, data: bytes) -> Any:
            # Some programs pad numbers and dates with NUL bytes, where the format asks for spaces.
            return super().parse(field, data.replace(b"\0", b" ") if field.type in "NFDL" else data)

    options = {"parserclass": PaddedFields, "ignore_missing_memofile": True}
    records = DBF(file, encoding=encoding or _code_page(file), **options)
    if records.encoding == "ascii":  # The file names no code page.
        records = DBF(file, encoding="utf-8", **options)
    return pd.DataFrame(iter(records))


def _code_page(file: Path) -> str | None:
    """The encoding in the .cpg file, which ArcGIS writes as ANSI 1252, OEM 437, 65001 or 88591."""
    beside = [other for other in (file.with_suffix(".cpg"), file.with_suffix(".CPG")) if other.is_file()]
    declared = beside[0].read_bytes()[:100].decode("utf-8-sig", "replace").strip() if beside else ""
    if numbered := re.fullmatch(r"(?:ANSI|OEM|CP|windows)?[ -]?(\d+(?:-\d+)?)", declared, re.I):
        number = numbered[1]
        declared = f"iso8859-{number[4:].lstrip('-')}" if number.startswith("8859") else f"cp{number}"
    try:
        return codecs.lookup(declared).name
    except (LookupError, ValueError):
        return None  # Such as "System": the file's own header then decides.
