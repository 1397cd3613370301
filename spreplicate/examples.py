"""Data to try things on."""

from pathlib import Path

import pandas as pd

from spreplicate.errors import check_choice
from spreplicate.reference.decorators import public
from spreplicate.tables.reading import read_table
from spreplicate.weights.core import Weights
from spreplicate.weights.io import read_weights

_STUDIES = Path(__file__).parent / "studies"
_FILES = {
    "columbus": ("harviani2008/columbus.csv", "harviani2008/queen.gal"),
    "central_java": ("yasin2020/central_java.csv", "yasin2020/queen.gal"),
    "cigarettes": ("avidati2009/cigarette.csv", "avidati2009/us46_queen.gal"),
}


@public
def load_example(name: str) -> tuple[pd.DataFrame, Weights]:
    """The data and the queen contiguity of one of the audited publications.

    Parameters
    ----------
    name : {"columbus", "central_java", "cigarettes"}
        Crime in 49 neighbourhoods (Anselin 1988), with the ids in "POLYID". Life expectancy in 35 districts (Yasin et
        al. 2020), with the ids in "code". Or cigarette demand in 46 "state"s over 6 "year"s (Baltagi and Levin 1992).

    Returns
    -------
    data : DataFrame
    w : Weights
        Row-standardised.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> len(data), w.links
    (49, 236)
    """
    check_choice("name", name, _FILES)
    table, weights = _FILES[name]
    return read_table(_STUDIES / table), read_weights(_STUDIES / weights)
