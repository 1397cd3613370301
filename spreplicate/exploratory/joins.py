"""Join counts of categories."""

from itertools import combinations
from typing import Any, Unpack

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, sparse
from spreplicate.diagnostics.inputs import Variable, VariableOptions, check_enough_linked
from spreplicate.errors import DataError, check_choice
from spreplicate.numerics.mantel import Sums, cross_product_moments
from spreplicate.reference.decorators import public
from spreplicate.results.hypothesis import ALTERNATIVES, normal_pvalue
from spreplicate.tables.ids import id_text
from spreplicate.weights.core import Weights

MOST_CATEGORIES = 100


@public
def join_counts(
    values: Any, w: Weights, *, alternative: str = "greater", **rows: Unpack[VariableOptions]
) -> pd.DataFrame:
    """How often neighbours share a category, and how often each two categories meet. It is meant for binary weights.

    Parameters
    ----------
    values : array or Series
        Each unit's category.
    alternative : {"greater", "less", "two-sided"}
        "greater" tests each row for more joins than chance gives. Positive dependence has fewer unlike ones.

    Returns
    -------
    DataFrame
        Rows such as "a:a" and "b:a", and "unlike" for all joins of two categories. A pair of neighbours counts once.
        The columns are "statistic", and "expectation", "variance", "z" and "pvalue" given each category's count.

    Notes
    -----
    In R: ``spdep::joincount.test`` and ``joincount.multi``, with ``adjust.n = FALSE`` for islands.

    References
    ----------
    Cliff and Ord (1981), Spatial Processes.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> table = sp.join_counts(data["CRIME"] > 35, w.with_style("B"), ids=data["POLYID"])
    >>> table["statistic"].to_dict()
    {'False:False': 35.0, 'True:True': 54.0, 'True:False': 29.0, 'unlike': 29.0}
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    if np.ndim(values) != 1:
        raise DataError(f"Expected a vector of categories, not {type(values).__name__}.")
    categories = pd.Categorical(values).remove_unused_categories()
    if not 2 <= len(categories.categories) <= min(MOST_CATEGORIES, len(categories) - 1):
        raise DataError(f"Join counts need 2 to {MOST_CATEGORIES} categories, some repeated. Cut numbers into classes.")
    codes = np.where(categories.codes < 0, np.nan, categories.codes)
    variable = Variable.of(pd.Series(codes, values.index) if isinstance(values, pd.Series) else codes, w, **rows)
    names, own = [id_text(name) for name in categories.categories], variable.values.astype(np.intp)
    members = sparse.csr_array((np.ones(len(own)), (np.arange(len(own)), own)), shape=(len(own), len(names)))
    joins = (members.T @ variable.weights.sparse @ members).toarray() / 2
    check_enough_linked(variable.weights)
    counts, n = np.bincount(own, minlength=len(names)).astype(float), len(own)
    of_weights, one = Sums.of(variable.weights.sparse), np.eye(len(names))
    # Each row is the joins of some pairs of categories, marked in a symmetric matrix.
    marks = {f"{name}:{name}": np.diag(one[i]) for i, name in enumerate(names)}
    for i, j in sorted(combinations(range(len(names)), 2), key=lambda pair: pair[::-1]):
        marks[f"{names[j]}:{names[i]}"] = np.outer(one[i], one[j]) + np.outer(one[j], one[i])
    table = {}
    for label, marked in (marks | {"unlike": 1 - one}).items():
        mean, variance = cross_product_moments(of_weights, _sums(marked, counts), n)
        statistic, mean, variance = float(np.sum(marked * joins)), mean / 2, variance / 4
        z = (statistic - mean) / np.sqrt(variance) if variance > 1e-14 * mean**2 else np.nan
        table[label] = (statistic, mean, variance, z, normal_pvalue(z, alternative))
    return pd.DataFrame(table.values(), list(table), ["statistic", "expectation", "variance", "z", "pvalue"])


def _sums(marked: FloatArray, counts: FloatArray) -> Sums:
    """Of the matrix that has a 1 for every two units whose categories are marked."""
    partners = marked @ counts - np.diagonal(marked)
    return Sums(float(counts @ partners), float(2 * counts @ partners), float(4 * counts @ partners**2))
