"""Edits that have no amount to fit, with what each does to a table's equations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.edits import Edit
from spreplicate.audit.judge.places.suspects import Suspect


@dataclass(frozen=True)
class Screened:
    """`changes` has a row for each edit, and `edit` makes the one of a row. `among` counts all of their kind."""

    changes: FloatArray
    edit: Callable[[int], Edit]
    among: int

    def likeliest(self, constant: FloatArray, used: slice, limit: float, most: int) -> Iterator[Suspect]:
        misfits = np.nan_to_num(np.linalg.norm((constant + self.changes)[:, used], axis=1), nan=np.inf)
        near = np.flatnonzero(misfits <= limit)
        for i in near[np.argsort(misfits[near])[:most]]:
            yield Suspect((self.edit(int(i)),), self.among, float(misfits[i]))
