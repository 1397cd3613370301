"""Writing a matrix with ids as GAL, GWT or CSV."""

import re
from collections.abc import Hashable, Sequence
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from spreplicate.arrays import Sparse
from spreplicate.document.escape import csv_text
from spreplicate.errors import WeightsError, warn
from spreplicate.files import PathLike, write_whole
from spreplicate.weights.styles import normalise

MAX_DENSE_UNITS = 20_000
# Our header is "0 n weights id". A GWT file has no line for an island, and other programs would take one as a link, so
# its third word, which they ignore, goes on with each island's position and id: "weights;7=3308;9=3310".
_OWN_NAME, _OWN_ID = "weights", "id"


def is_own_header(words: Sequence[str]) -> bool:
    return len(words) == 4 and (words[0], words[2].split(";")[0], words[3]) == ("0", _OWN_NAME, _OWN_ID)


def islands_in_header(words: Sequence[str]) -> list[tuple[int, str]]:
    entries = re.findall(r";([0-9]{1,9})=([^;]+)", words[2]) if is_own_header(words) else []
    return [(int(position), unquote(unit)) for position, unit in entries]


def check_dense_size(n: int) -> None:
    if n > MAX_DENSE_UNITS:
        size = 8 * n**2 / 2**30
        raise WeightsError(f"A dense matrix of {n:,} units takes {size:,.0f} GiB. Use .sparse, or a GAL or GWT file.")


def write_weights(matrix: Sparse, ids: Sequence[Hashable], path: PathLike) -> None:
    writers = {".gal": _gal_text, ".gwt": _gwt_text, ".csv": _matrix_text}
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        raise WeightsError(f"{path}: weights are written as .gal, .gwt or .csv.")
    counts = np.diff(matrix.indptr)
    if suffix == ".gal" and not np.allclose(normalise(matrix, "W").data * np.repeat(counts, counts), 1):
        warn(f"{path}: a GAL file holds links only, and these links have unequal weights. A .gwt file keeps them.")
    if suffix == ".gwt" and not counts.all():
        warn(f"{path}: a GWT file has no line for an island, so libpysal leaves it out. A GAL file keeps it for all.")
    tokens, numbers = [str(unit) for unit in ids], [str(i + 1) for i in range(len(ids))]
    if suffix != ".csv" and tokens != numbers and set(tokens) == set(numbers):
        warn(f"{path}: the units are not in the order of their numbers. In spdep, pass them as region.id.")
    write_whole(path, writers[suffix](matrix, ids))


def _tokens(ids: Sequence[Hashable]) -> list[str]:
    """These formats split at spaces, so a space in an id becomes _. Matching by id undoes that."""
    tokens = [re.sub(r"\s+", "_", str(unit)) for unit in ids]
    if len(set(tokens)) < len(ids) or "" in tokens:
        raise WeightsError(
            "These ids are blank, or differ only in spaces, which GAL and GWT cannot hold. Write a .csv file."
        )
    return tokens


def _gal_text(matrix: Sparse, ids: Sequence[Hashable]) -> str:
    tokens, lines = _tokens(ids), [f"0 {len(ids)} {_OWN_NAME} {_OWN_ID}"]
    for unit, row in zip(tokens, np.split(matrix.indices, matrix.indptr[1:-1]), strict=True):
        lines += [f"{unit} {len(row)}", " ".join(tokens[j] for j in row)]
    return "\n".join(lines) + "\n"


def _gwt_text(matrix: Sparse, ids: Sequence[Hashable]) -> str:
    tokens = _tokens(ids)
    islands = "".join(f";{i}={quote(tokens[i], safe='')}" for i in np.flatnonzero(np.diff(matrix.indptr) == 0))
    lines = [f"0 {len(ids)} {_OWN_NAME}{islands} {_OWN_ID}"]
    for i, unit in enumerate(tokens):
        row = slice(matrix.indptr[i], matrix.indptr[i + 1])
        pairs = zip(matrix.indices[row], matrix.data[row].tolist(), strict=True)
        lines += [f"{unit} {tokens[j]} {value!r}" for j, value in pairs]
    return "\n".join(lines) + "\n"


def _matrix_text(matrix: Sparse, ids: Sequence[Hashable]) -> str:
    check_dense_size(len(ids))
    labels = [str(unit) for unit in ids]
    rows = zip(labels, matrix.toarray(), strict=True)
    return csv_text([["", *labels], *([label, *(value or 0 for value in row.tolist())] for label, row in rows)])
