"""The sets of columns that are searched, from those that the document points to, up to all of them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process

from spreplicate.audit.compute.terms import plain
from spreplicate.audit.propose.index import NumberIndex
from spreplicate.audit.propose.models.enumeration import Sweep
from spreplicate.audit.propose.models.names import Names, as_term, initials
from spreplicate.audit.propose.models.variables import Variables
from spreplicate.tables.columns import numeric_column

# A column is described in the document if its statistics agree with numbers there in this many digits together.
DESCRIBED_DIGITS = 4.0
# A shorter name would be found within other words.
LEAST_PHRASE = 7
# Each label offers this many columns, if their names are this alike, out of 100.
LIKEST, LEAST_LIKENESS = 2, 60
# A panel is screened under these effects, the likeliest first.
PANEL_EFFECTS = ("pooled", "unit", "twoway", "time")


def pointed_to(columns: Sequence[str], table: pd.DataFrame, text: str, index: NumberIndex) -> list[str]:
    """The columns that the document names or describes."""
    words = {plain(word) for word in set(re.findall(r"[\w.]+|[^\W_]+", text)) | set(re.findall(r"[^\W_]+", text))}
    run_together = re.sub(r"[\W_]", "", text.casefold())

    def is_named(column: str) -> bool:
        bare = re.sub(r"\(.*|[\W_]*(19|20)\d\d$", "", column)  # Without a unit or a year
        names = {plain(column), plain(bare), *initials(bare)}
        return bool(names & words) or (len(plain(bare)) >= LEAST_PHRASE and plain(bare) in run_together)

    def is_described(column: str) -> bool:
        values = numeric_column(table, column)
        values = values[np.isfinite(values)]
        statistics = {values.min(), values.mean(), np.median(values), values.max()} if len(values) else set()
        surprises = (max((match.surprise for match in index.find(value)), default=0.0) for value in statistics)
        return sum(surprises) >= DESCRIBED_DIGITS

    return [column for column in columns if is_named(column) or is_described(column)]


def resembling(labels: Iterable[str], columns: Sequence[str], names: Names) -> list[str]:
    """The columns whose names are likest a table's labels, or likest what the document says that those stand for."""
    spelt = {column: plain(column) for column in columns}
    found: set[str] = set()
    for label in labels:
        scores: Counter[str] = Counter()
        for words in filter(None, names.other_names(label)):
            for _, score, column in process.extract(words, spelt, scorer=fuzz.WRatio, score_cutoff=LEAST_LIKENESS):
                scores[column] = max(scores[column], round(score))
        found |= {column for column, _ in scores.most_common(LIKEST)}
    return [column for column in columns if column in found]


@dataclass(frozen=True)
class Pool:
    """The columns of the regressors and of the response. `fixed` are the terms that the labels leave no doubt of."""

    regressors: Sequence[str]
    responses: Sequence[str]
    fixed: Sequence[str] = ()

    def sweeps(self, variables: Variables, sizes: Iterable[int], *, is_panel: bool) -> Iterator[Sweep]:
        """The regressors as they are, all logged, or mixed. The response may be logged or not in each case."""
        fixed = tuple(dict.fromkeys(term for term in self.fixed if term in variables.terms))
        forms = _forms(variables, [column for column in self.regressors if as_term(column) not in fixed])
        of_responses = _forms(variables, self.responses)
        # Whoever adds 1 before taking logarithms does so throughout.
        responses = [of_responses.mixed, of_responses.mixed, of_responses.shifted, of_responses.mixed]
        most = min(len(fixed) + len(forms.plain), variables.count - 3)
        for (terms, of_terms), size in product(dict.fromkeys(zip(forms, responses, strict=True)), sizes):
            if of_terms and len(fixed) <= size <= most:
                for effects in PANEL_EFFECTS if is_panel else ["pooled"]:
                    yield Sweep(variables, terms, of_terms, size, effects, fixed)


class _Forms(NamedTuple):
    plain: tuple[str, ...]
    logged: tuple[str, ...]
    shifted: tuple[str, ...]
    mixed: tuple[str, ...]


def _forms(variables: Variables, columns: Sequence[str]) -> _Forms:
    plain_terms = tuple(term for term in map(as_term, columns) if term in variables.terms)
    logged = tuple(variables.logarithms.get(term, term) for term in plain_terms)
    shifted = tuple(variables.shifted_logarithms.get(term, term) for term in plain_terms)
    return _Forms(plain_terms, logged, shifted, tuple(dict.fromkeys([*plain_terms, *logged])))
