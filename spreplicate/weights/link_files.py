"""GAL and GWT files, which list each unit's links."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from spreplicate.errors import WeightsError, check_choice, listing
from spreplicate.files import read_text
from spreplicate.tables.numbers import parse_number
from spreplicate.weights.core import Weights

MAX_UNITS = 20_000_000
GWT_VALUES = {"binary": "ignored (every link counts 1)", "given": "used as given", "inverse": "inverted (1/d)"}


def _records(file: Path, encoding: str | None) -> tuple[int, list[tuple[int, list[str]]]]:
    """The number of units in the header, and the remaining lines that hold anything."""
    lines = [
        (number, line.split()) for number, line in enumerate(read_text(file, encoding).split("\n"), 1) if line.strip()
    ]
    head = lines[0][1] if lines else [""]
    count = head[1] if len(head) > 1 and head[0] == "0" else head[0] if len(head) == 1 else ""
    if not re.fullmatch(r"[0-9]{1,8}", count) or int(count) > MAX_UNITS:
        raise WeightsError(
            f"{file.name}, line {lines[0][0] if lines else 1}: expected the number of units (at most {MAX_UNITS:,}), "
            'alone or as "0 n name id".'
        )
    return int(count), lines[1:]


def read_gal(file: Path, style: str, encoding: str | None) -> Weights:
    n, lines = _records(file, encoding)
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
    if len(listed) != n:
        raise WeightsError(f"{file.name}, line 1: the header announces {n} units, but the file lists {len(listed)}.")
    position = {unit: i for i, unit in enumerate(listed)}
    target: list[int] = []
    for unit, (number, neighbours) in listed.items():
        if unknown := [other for other in neighbours if other not in position]:
            raise WeightsError(f"{file.name}, line {number}: neighbours {listing(unknown)} are not units of this file.")
        if unit in neighbours or len(set(neighbours)) < len(neighbours):
            raise WeightsError(f"{file.name}, line {number}: unit {unit} lists itself, or one neighbour twice.")
        target += [position[other] for other in neighbours]
    origin = np.repeat(np.arange(n), [len(neighbours) for _, neighbours in listed.values()])
    return Weights.from_links(origin, target, None, n, listed, style, file.name)


def read_gwt(file: Path, style: str, encoding: str | None, values: str | None) -> Weights:
    n, lines = _records(file, encoding)
    links: dict[tuple[str, str], tuple[int, float]] = {}
    for number, fields in lines:
        value = parse_number(fields[2].replace(",", "."), ".") if len(fields) == 3 else None
        if value is None or not 0 <= value < math.inf:
            raise WeightsError(f"{file.name}, line {number}: expected two ids and a number that is not negative.")
        if (fields[0], fields[1]) in links or (fields[0] == fields[1] and value):
            raise WeightsError(f"{file.name}, line {number}: this link is listed twice, or joins a unit to itself.")
        links[fields[0], fields[1]] = number, value
    ids = list(dict.fromkeys([pair[0] for pair in links] + [pair[1] for pair in links]))
    if len(ids) < n and set(ids) <= set(numbered := [str(i) for i in range(1, n + 1)]):
        ids = numbered  # The format has no line for an island.
    if len(ids) != n:
        raise WeightsError(
            f"{file.name}, line 1: the header announces {n} units, but the links name {len(ids)}. "
            'List a unit without neighbours as "id id 0".'
        )
    position = {unit: i for i, unit in enumerate(ids)}
    links = {pair: entry for pair, entry in links.items() if pair[0] != pair[1]}
    origin, target = (np.array([position[pair[end]] for pair in links], dtype=int) for end in (0, 1))
    third = np.array([value for _, value in links.values()])
    if values is None:
        sums = np.bincount(origin, third)
        if np.any(third != 1) and not np.allclose(sums[np.unique(origin)], 1, atol=1e-4):
            raise WeightsError(
                f"{file.name}: the third column may hold weights or distances. "
                'Pass values= (--values): "binary" ignores it, "given" uses it, "inverse" takes 1/d.'
            )
        values = "given"
    check_choice("values", values, GWT_VALUES)
    if values == "inverse" and (zero := [number for number, value in links.values() if value == 0]):
        raise WeightsError(f"{file.name}, line {zero[0]}: a distance of 0 has no inverse.")
    weights = None if values == "binary" else 1 / third if values == "inverse" else third
    built = Weights.from_links(origin, target, weights, n, ids, style, file.name)
    return replace(built, notes=(f"The third column of {file.name} was {GWT_VALUES[values]}.",))
