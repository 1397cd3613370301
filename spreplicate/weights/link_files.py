"""GeoDa's GAL, GWT and KWT files and ArcGIS's SWM, which list each unit's links."""

import re
import warnings
from pathlib import Path

from spreplicate.errors import WeightsError, listing
from spreplicate.files import read_text
from spreplicate.tables.maps import geo_module
from spreplicate.tables.numbers import parse_number
from spreplicate.weights.core import MAX_UNITS, Weights
from spreplicate.weights.links import Links, weights_of
from spreplicate.weights.writing import is_own_header, islands_in_header

Lines = list[tuple[int, list[str]]]


def _records(file: Path, encoding: str | None) -> tuple[Links, list[str], Lines]:
    """What the header says, its words, and the remaining lines that hold anything."""
    numbered = enumerate(read_text(file, encoding).split("\n"), 1)
    lines = [(number, line.split()) for number, line in numbered if line.strip()]
    head = lines[0][1] if lines else [""]
    # The first of several words is a placeholder.
    count = head[0] if len(head) == 1 else head[1] if head[0] == "0" or (head[0] == "1" and len(head) > 3) else ""
    if not re.fullmatch(r"[0-9]{1,8}", count) or int(count) > MAX_UNITS:
        raise WeightsError(
            f"{file.name}, line {lines[0][0] if lines else 1}: expected the number of units (at most {MAX_UNITS:,}), "
            'alone or as "0 n name id".'
        )
    # Our own header does not know what the column of ids was called.
    id_name = head[-1].strip('"') if len(head) > 3 and not is_own_header(head) else ""
    return Links(file.name, int(count), id_name), head, lines[1:]


def _usual_order(head: list[str]) -> str:
    """Files that this package wrote keep the order in which they were written. Others are read as spdep reads them."""
    return "file" if is_own_header(head) else "number"


def read_gal(file: Path, style: str, encoding: str | None, order: str | None) -> Weights:
    links, head, lines = _records(file, encoding)
    listed: dict[str, tuple[int, list[str]]] = {}
    remaining = iter(lines)
    for number, fields in remaining:
        if len(fields) != 2 or not re.fullmatch(r"[0-9]{1,9}", fields[1]):
            raise WeightsError(f"{file.name}, line {number}: expected an id and its number of neighbours.")
        unit, count = fields[0], int(fields[1])
        if unit in listed:
            raise WeightsError(f"{file.name}, line {number}: unit {unit} is listed twice.")
        listed[unit] = next(remaining, (number + 1, [])) if count else (number, [])
        if len(listed[unit][1]) != count:
            raise WeightsError(
                f"{file.name}, line {listed[unit][0]}: unit {unit} has {len(listed[unit][1])} neighbours here, "
                f"but line {number} announces {count}."
            )
    if len(listed) != links.count:
        raise WeightsError(
            f"{file.name}, line 1: the header announces {links.count} units, but the file lists {len(listed)}."
        )
    links.units = list(listed)
    for unit, (number, neighbours) in listed.items():
        if unknown := [other for other in neighbours if other not in listed]:
            raise WeightsError(f"{file.name}, line {number}: neighbours {listing(unknown)} are not units of this file.")
        for other in neighbours:
            links.add(number, unit, other)
    return weights_of(links, style, None, order or _usual_order(head), has_values=False)


def read_gwt(file: Path, style: str, encoding: str | None, values: str | None, order: str | None) -> Weights:
    links, head, lines = _records(file, encoding)
    for number, fields in lines:
        if len(fields) != 3:
            raise WeightsError(f"{file.name}, line {number}: expected two ids and a number that is not negative.")
        links.add(number, fields[0], fields[1], parse_number(fields[2].replace(",", "."), "."))
    if islands := islands_in_header(head):
        links.units = list(dict.fromkeys(origin for origin, _ in links.pairs))
        for position, unit in islands:
            links.units.insert(position, unit)
    values = values or ("given" if file.suffix.lower() == ".kwt" else None)
    return weights_of(links, style, values, order or _usual_order(head))


def read_swm(file: Path, style: str, values: str | None, order: str | None) -> Weights:
    reader = geo_module("libpysal.io")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of islands, which the fit reports
            opened = reader.open(str(file), "r", "swm")
            try:
                given = opened.read()
            finally:
                opened.close()
    except Exception as error:  # It raises whatever a damaged file happens to provoke.
        raise WeightsError(f"{file.name}: cannot be read as ArcGIS's spatial weights matrix ({error}).") from None
    # ArcGIS stores its records in an order of its own, and means them to be matched by id.
    links = Links(file.name, given.n, opened.varName, [str(unit) for unit in sorted(given.neighbors)])
    for record, (unit, others) in enumerate(given.neighbors.items(), 1):
        for other, value in zip(others, given.weights[unit], strict=True):
            links.add(record, str(unit), str(other), value)
    return weights_of(links, style, values or "given", order or "number")
