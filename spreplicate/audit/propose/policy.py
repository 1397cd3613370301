"""The thresholds for accepting models and recognising numbers. Evidence is in digits: the powers of ten of odds."""

import pandas as pd

# One very long number should not outweigh the rest of its table.
MOST_DIGITS = 7.0
# Shorter whole numbers are mostly years, counts and the numbers of pages.
LEAST_WHOLE_DIGITS = 5

# A model is accepted when its evidence exceeds the cost of all that was tried for it by this much.
MARGIN = 3.0
# A formula that only a search proposed needs this much more. A dense listing's numbers are not quite independent.
SEARCHED_MARGIN = 2.5
# What it costs to take a formula's variables in other units than the data's
UNITS_COST = 1.5
# A model is whole when the document has this share of its terms.
WHOLE_SHARE = 0.6
# A model that is nearly the right one gives short numbers by being near. Unless it is whole, only longer ones count.
LONG_DIGITS = 3.7

# A table that no model gives is held against the columns that come nearest, if they beat chance by this much. A slip
# in the data costs digits, so it asks less than `MARGIN`; and such a table is accused only once the slip is found.
NEAREST_MARGIN = 1.0
# Estimates within this share of the print show that a table which names its columns is of these rows.
NEAR_SHARE = 0.1

# A number that no label explains is recognised when the odds for that are at least these.
RECOGNITION_ODDS = 10.0
# A row or a column shows what its cells are when this share of its recognised numbers agree.
GRID_SHARE = 0.75
# A cell that fails is held against the author only where this many cells of its row and column together follow.
GRID_SUPPORT = 4

# The processor seconds for finding the models of a document on up to `USUAL_UNITS` regions, and for the audit's search
SEARCH_SECONDS, AUDIT_SECONDS = 8.0, 8.0
# Larger samples get more in proportion, up to this many times as much.
USUAL_UNITS, USUAL_ROWS, MOST_FACTOR = 500, 2500, 4.0


def time_factor(table: pd.DataFrame, time: str | None) -> float:
    units = len(table) / (max(1, table[time].nunique()) if time in table else 1)
    return min(MOST_FACTOR, max(1.0, units / USUAL_UNITS, len(table) / USUAL_ROWS))
