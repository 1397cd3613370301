"""R code that reads or builds a study's weights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import sparse
from spreplicate.audit.compute.edits import of_weights
from spreplicate.audit.compute.recipe import Sample
from spreplicate.audit.export.files import Files, id_key
from spreplicate.audit.export.readers import plain_readings
from spreplicate.audit.export.variables import column_of
from spreplicate.rcode.text import Code, call, comment, literal
from spreplicate.tables.maps import MAP_SUFFIXES, read_map
from spreplicate.weights.core import Weights
from spreplicate.weights.points import TIE
from spreplicate.weights.polygons import DEFAULT_SNAP

_OF_NEIGHBOURS = 'links <- links_of(spdep::nb2listw(nb, style = "B", zero.policy = TRUE), ids)'


@dataclass(frozen=True)
class Source:
    """Lines that leave `ids`, and either spdep's neighbours `nb` or a table `links` of from, to and weight."""

    lines: Sequence[str]
    is_nb: bool = False
    # Whether the lines use `table`
    needs_table: bool = False


def source_of(name: str, sample: Sample, given: Weights, files: Files) -> Source:
    """`given` holds the weights as we read them from the study's file `name`, in no style."""
    file, path = files.folder / name, files.original(name)
    if sample.build and name == sample.weights:
        found = _built(sample, given)
    elif file.suffix.lower() == ".gal":
        found = _of_gal(file, path, given)
    elif file.suffix.lower() == ".gwt":
        found = _of_gwt(file, path, given)
    elif file.suffix.lower() in MAP_SUFFIXES:
        found = _of_map(file, path, sample, given)
    else:
        found = _of_matrix(file, path, sample.weights_sheet, given)
    # A located slip is in no file of the study's.
    return (None if of_weights(sample.edits) else next(found, None)) or _of_copy(name, given, files)


def styled(source: Source, sample: Sample, target: str, *, is_whole: bool) -> list[str]:
    """Lines that turn a source into spdep's weights for the units `kept`. `is_whole` says that those are its `ids`."""
    style = {"raw": "B", "spectral": "B", "Sn": "S"}.get(sample.style, sample.style)
    if source.is_nb and is_whole and not sample.transpose:
        made = call("spdep::nb2listw", "nb", style=style, zero__policy=True)
        return [f"{target} <- {_scaled(made, sample)}"]
    lines = [_OF_NEIGHBOURS] * source.is_nb + ["links$weight <- sign(links$weight)"] * (sample.style == "B")
    if not sample.transpose:
        return [*lines, f"{target} <- {_scaled(call('as_listw', 'links', 'kept', literal(style)), sample)}"]
    return [
        *lines,
        comment("The matrix is scaled first, and then transposed."),
        f"links <- links_of({_scaled(call('as_listw', 'links', 'ids', literal(style)), sample)}, ids)",
        'names(links) <- c("to", "from", "weight")',
        f'{target} <- as_listw(links, kept, "B")',
    ]


def _scaled(code: str, sample: Sample) -> str:
    return f"spectrally_normalised({code})" if sample.style == "spectral" else code


def _is_same(ids: Sequence[Any], links: Sequence[tuple[Any, Any, float]], given: Weights) -> bool:
    keys = list(map(id_key, ids))
    place = {key: position for position, key in enumerate(keys)}
    ends = [[place.get(id_key(link[end]), -1) for link in links] for end in (0, 1)]
    if keys != list(map(id_key, given.ids)) or len(place) < len(keys) or len(links) != given.links or -1 in ends[1]:
        return False
    matrix: Any = sparse.csr_array(
        (np.array([link[2] for link in links]), (ends[0], ends[1])), shape=(given.n, given.n)
    )
    return bool(abs(matrix - given.sparse).max() <= 1e-14 * given.sparse.max())


def _records(file: Path) -> list[list[str]]:
    content = file.read_bytes()
    is_plain = content.isascii() and not any(mark in content for mark in (b'"', b"'", b"#", b"\0", b"\r\r"))
    return [line.split() for line in content.decode().splitlines()] if is_plain else [[]]


def _of_gal(file: Path, path: str, given: Weights) -> Iterator[Source]:
    head, *records = _records(file)
    units, neighbours = records[: 2 * given.n : 2], records[1 : 2 * given.n : 2]
    if len(head) not in (1, 4) or len(neighbours) != given.n or any(len(unit) != 2 for unit in units):
        return
    if any(records[2 * given.n :]):  # The study uses only some of the file's units.
        return
    ids = [unit[0] for unit in units]
    links = [(unit, other, 1.0) for unit, others in zip(ids, neighbours, strict=True) for other in others]
    numbers = [str(number) for number in range(1, given.n + 1)]
    if _is_same(ids, links, given):
        yield Source([f"nb <- spdep::read.gal({path}, override.id = TRUE)", 'ids <- attr(nb, "region.id")'], True)
    elif set(ids) == set(numbers) and _is_same(numbers, links, given):
        yield Source([f"nb <- spdep::read.gal({path})", "ids <- seq_along(nb)"], True)


def _of_gwt(file: Path, path: str, given: Weights) -> Iterator[Source]:
    records = list(filter(None, _records(file)[1:]))
    try:
        links = [(origin, target, float(value)) for origin, target, value in records]
    except ValueError:
        return
    listed = list(dict.fromkeys(link[0] for link in links))
    orders = {"unique(links$from)": listed}
    if all(unit.isdecimal() for unit in listed):
        orders["sort(unique(as.numeric(links$from)))"] = sorted(listed, key=int)
    readings = {"": links, "links$weight <- 1": [(*link[:2], 1.0) for link in links]}
    if all(link[2] for link in links):
        readings["links$weight <- 1 / links$weight"] = [(*link[:2], 1 / link[2]) for link in links]
    columns = {"col__names": ["from", "to", "weight"], "colClasses": ["character", "character", "numeric"]}
    for (order, ids), (change, own) in product(orders.items(), readings.items()):
        if _is_same(ids, own, given):
            lines = [f"links <- {call('read.table', path, skip=1, **columns)}", change, f"ids <- {order}"]
            yield Source(list(filter(None, lines)))


def _of_matrix(file: Path, path: str, sheet: str | None, given: Weights) -> Iterator[Source]:
    for reading in plain_readings(file, sheet):
        has_header, has_stub = len(reading.cells) - given.n, len(reading.cells[0]) - given.n
        if {has_header, has_stub} - {0, 1}:
            continue
        body = reading.cells[has_header:]
        numbers = [[reading.number(cell) for cell in row[has_stub:]] for row in body]
        if has_stub:
            labels, ids = "given[[1]]", [row[0] for row in body]
        elif has_header and [id_key(cell) for cell in reading.cells[0]] == list(map(id_key, given.ids)):
            labels, ids = "names(given)", list(reading.cells[0])
        else:
            labels, ids = "seq_len(nrow(given))", list(range(1, given.n + 1))
        matrix = np.array(numbers, dtype=float)
        links = [(ids[i], ids[j], float(matrix[i, j])) for i, j in zip(*np.nonzero(matrix), strict=True)]
        if not np.isnan(matrix).any() and _is_same(ids, links, given):
            yield Source(
                [
                    f"given <- {reading.code(path, has_header=bool(has_header))}",
                    f"ids <- {labels}",
                    f"given <- as.matrix(given{'[-1]' * has_stub})",
                    "links <- data.frame(from = ids[row(given)], to = ids[col(given)], weight = c(given))",
                ]
            )


def _of_map(file: Path, path: str, sample: Sample, given: Weights) -> Iterator[Source]:
    kind, id = sample.contiguity or "queen", sample.map_id or sample.id
    features = read_map(file)
    is_plain = id is None or (id.isascii() and id.isidentifier() and id in features)
    if kind not in ("queen", "rook") or file.suffix.lower() == ".zip" or not is_plain:
        return
    labels = pd.RangeIndex(1, len(features) + 1) if id is None else pd.Index(features[id])
    if not labels.is_unique:  # Its shapes were dissolved, or numbered.
        return
    lines = [f"map <- sf::st_set_crs(sf::st_read({path}, quiet = TRUE), NA)"]
    ids = "seq_along(nb)" if id is None else column_of("map", id)
    if (used := (labels.get_indexer(given.index) + 1).tolist()) != list(range(1, len(features) + 1)):
        lines += [comment("These are the map's regions in use, in order."), f"map <- map[{literal(used)}, ]"]
        ids = literal(used) if id is None else ids
    snap = DEFAULT_SNAP if sample.snap is None else sample.snap
    lines += [f"nb <- {call('spdep::poly2nb', 'map', queen=kind == 'queen', snap=snap)}", f"ids <- {ids}"]
    if min(used) > 0:
        yield Source(lines, is_nb=True)


def _built(sample: Sample, given: Weights) -> Iterator[Source]:
    """Neighbours and distances on a plane, from columns of a cross-section's own table."""
    is_planar = sample.metric == "planar" or (sample.metric is None and sample.build != "band")
    is_simple = not (sample.offset or sample.least_distance or sample.ties == "all" or sample.time or sample.sort_rows)
    if not (sample.weights == sample.data and sample.coordinates and is_planar and is_simple):
        return
    lines = [
        f"points <- as.matrix(table[{literal(list(sample.coordinates))}])",
        f"ids <- {'seq_len(nrow(table))' if sample.id is None else column_of('table', sample.id)}",
    ]
    if sample.build == "knn":
        nearest = call("spdep::knearneigh", "points", k=sample.k or 4)
        yield Source([*lines, f"nb <- {call('spdep::knn2nb', nearest, sym=sample.symmetric)}"], True, True)
    elif sample.build in ("band", "inverse", "power"):
        power = {"band": 0, "inverse": 1}.get(sample.build, 2 if sample.power is None else sample.power)
        # A band often ends exactly at a pair's distance, which R may round the other way.
        cutoff = Code("Inf" if sample.cutoff is None else f"{literal(sample.cutoff)} * (1 + {TIE:g})")
        lines += [
            "distance <- as.matrix(dist(points))",
            f"near <- which(row(distance) != col(distance) & distance <= {literal(cutoff)}, arr.ind = TRUE)",
            f"weight <- distance[near]^-{literal(power)}",
            "links <- data.frame(from = ids[near[, 1]], to = ids[near[, 2]], weight)",
        ]
        yield Source(lines, needs_table=True)


def _of_copy(name: str, given: Weights, files: Files) -> Source:
    """A first link of no weight from each unit to itself lists the units in order, islands too."""
    entries = given.sparse.tocoo()
    is_distinct = len(set(map(id_key, given.ids))) == given.n
    ids = np.array(given.ids if is_distinct else range(1, given.n + 1), dtype=object)
    links = zip(ids[entries.row], ids[entries.col], entries.data.tolist(), strict=True)
    path = files.copy(name, "weights", [("from", "to", "weight"), *((unit, unit, 0) for unit in ids), *links])
    kinds = ["character", "character", "numeric"]
    return Source(
        [
            comment(f"R cannot make these weights from {name} as we do, so this is a copy of spreplicate's links."),
            f"links <- {call('read.csv', path, colClasses=kinds, na__strings='', encoding='UTF-8')}",
            "ids <- unique(links$from)",
        ]
    )
