"""Checking one setting of a study against the type of its field in a recipe, or of an estimator's option."""

import typing
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Literal

from spreplicate.audit.compute.recipe import PART_OF, Model, Reporting, Sample
from spreplicate.errors import OptionError, check_choice, suggestion
from spreplicate.models.by_name import check_option, fits_type, options_of
from spreplicate.registry import ESTIMATORS
from spreplicate.weights.building import KINDS, Plan
from spreplicate.weights.styles import STYLES

# The keys of [data] and [weights], and the settings that they are
DATA_KEYS = {"file": "data"} | {
    key: key
    for key in (
        "id",
        "time",
        "missing",
        "subset",
        "keep_totals",
        "number_repeats",
        "leave_out",
        "spellings",
        "sort_rows",
        "collation",
        "rounded",
        "base_levels",
        "decimal",
        "delimiter",
        "encoding",
        "sheet",
    )
}
WEIGHTS_KEYS = {
    "file": "weights",
    "id": "map_id",
    "sheet": "weights_sheet",
    "order": "weights_order",
    "number_repeats": "number_map_repeats",
    **{key: key for key in ("style", "values", "contiguity", "snap", "islands", "regions", "sort_regions", "build")},
    **{field.name: field.name for field in fields(Plan)[1:]},
}
_TYPES: dict[str, Any] = {
    key: hint
    for part in (Sample, Model, Reporting)
    for key, hint in typing.get_type_hints(part).items()
    if key in PART_OF
}
_CHOICES = {"estimator": (*ESTIMATORS, "describe"), "style": tuple(STYLES), "build": KINDS}
# A study comes from a stranger, so it may not ask for unbounded work, nor for a bound that passes anything.
_LIMITS = {
    "bootstrap_reps": (0, 10_000),
    "impact_df": (0, 100_000_000),
    "impact_draws": (19, 10_000_000),
    "logdet_probes": (0, 10_000),
    "max_iter": (0, 100_000),
    "optimiser_tolerance": (0, 0.01),
    "logdet_grid": (0, 0.01),
}
MOST_DECIMALS = 30
# Bounds move the first two, which in a study would let any number pass. For the next, a study has the style Sn.
_INTERNAL = ("error_scale", "loglik_shift", "counts_islands", "edits")


def _literals(hint: Any) -> tuple[Any, ...]:
    if typing.get_origin(hint) is Literal:
        return typing.get_args(hint)
    return tuple(value for part in typing.get_args(hint) for value in _literals(part))


def setting_names(estimators: Sequence[str]) -> list[str]:
    own = (key for key in _TYPES if key not in _INTERNAL)
    return list(dict.fromkeys([*own, *(name for estimator in estimators for name in options_of(estimator))]))


def check_setting(key: str, value: object, estimators: Sequence[str]) -> None:
    """A key belongs to the audit, or to one of these estimators."""
    if key not in (offered := setting_names(estimators)):
        raise OptionError(f'"{key}" is not a setting of {" or ".join(estimators)}. {suggestion(key, offered)}')
    if key not in _TYPES:
        check_option(next(name for name in estimators if key in options_of(name)), key, value)
    elif choices := _CHOICES.get(key) or _literals(_TYPES[key]):
        check_choice(key, value, choices)
    elif not fits_type(value, _TYPES[key]):
        raise OptionError(f"{key} cannot be {value!r}.")
    if key == "rounded" and isinstance(value, dict) and any(abs(places) > MOST_DECIMALS for places in value.values()):
        raise OptionError(f"rounded gives each column's decimals, from -{MOST_DECIMALS} to {MOST_DECIMALS}.")
    if key in _LIMITS and isinstance(value, int | float) and not _LIMITS[key][0] < value <= _LIMITS[key][1]:
        raise OptionError(f"{key} must be above {_LIMITS[key][0]} and at most {_LIMITS[key][1]}.")
