"""A table as another program or an unrounded source may have had it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.recipe import Sample
from spreplicate.errors import check_choice
from spreplicate.tables.columns import column, numeric_column
from spreplicate.tables.ids import id_text

# A program that solves the normal equations errs as if its data were changed, relatively, by up to about this.
JITTER = 1e-11
MOST_DECIMALS = 12


def _measured(table: pd.DataFrame, sample: Sample) -> list[str]:
    labels = (sample.id, sample.time, *sample.base_levels)
    return [name for name in table.columns if table[name].dtype.kind == "f" and name not in labels]


def jittered(table: pd.DataFrame, sample: Sample) -> pd.DataFrame:
    generator, noisy = np.random.default_rng(sample.jitter), table.copy()
    for name in _measured(table, sample):
        # Whole numbers are held exactly, and may be codes of categories.
        if (table[name].dropna() % 1).any():
            noisy[name] *= 1 + JITTER * generator.standard_normal(len(table))
    return noisy


def redrawn(table: pd.DataFrame, sample: Sample) -> pd.DataFrame:
    """The table with each rounded value replaced by one that would be printed alike."""
    generator, noisy = np.random.default_rng(sample.redraw), table.copy()
    shown = {name: _decimals(table[name].dropna().to_numpy()) for name in _measured(table, sample)}
    for name, decimals in (sample.rounded if isinstance(sample.rounded, Mapping) else shown).items():
        if decimals is not None:
            noisy[name] = numeric_column(table, name) + generator.uniform(-0.5, 0.5, len(table)) * 10.0**-decimals
    return noisy


def _decimals(values: FloatArray) -> int | None:
    """The decimals shown. Whole numbers are taken as counts, and so as exact."""
    for places in range(MOST_DECIMALS):
        if np.allclose(np.round(values, places), values, rtol=1e-13, atol=0):
            return places or None
    return None


def with_base_levels(table: pd.DataFrame, bases: Mapping[str, str]) -> pd.DataFrame:
    """Each named column as categories that start with its base, which a formula then leaves without a dummy."""
    table = table.copy()
    for name, base in bases.items():
        levels = list(pd.Categorical(column(table, name)).categories)
        check_choice(f"The base level of {name}", base, [id_text(level) for level in levels])
        table[name] = pd.Categorical(table[name], sorted(levels, key=lambda level: id_text(level) != base))
    return table
