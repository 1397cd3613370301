"""The rows of impacts where a variable also enters through lag() or diff().

A change moves x and diff(x) at once. A change that lasts ends by moving x and every lag(x), and no diff(x).
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from spreplicate.design.core import Design
from spreplicate.design.expressions import Expression, time_call
from spreplicate.design.series import DIFFERENCE, ONE, Series, has_time_lags, quotient, reach, series_of
from spreplicate.errors import listing
from spreplicate.results.impacts import Channel, Channels

# A colon that joins the factors of an interaction, and is not within a level's brackets or a quoted name
_JOINT = re.compile(r":(?![^\[\]]*\])(?=(?:[^`]*`[^`]*`)*[^`]*$)")


class Rows(NamedTuple):
    channels: Channels
    notes: list[str]


def within_the_period(design: Design, channels: Channels) -> Channels:
    """The row of x takes in diff(x). Every row stays."""
    joined = dict(channels)
    for group in _by_variable(design, channels).values():
        for name in (name for name, lags in group.items() if lags == ONE):
            joined[name] = _joined(design, channels, {row: float(lags(0)) for row, lags in group.items()})
    return joined


def once_settled(design: Design, channels: Channels) -> Rows:
    """One row for each variable, in place of those of its lags and differences."""
    rows, notes = dict[str, Sequence[Channel]](), list[str]()
    for variable, group in _by_variable(design, channels).items():
        name, lasting = variable, group
        # Where a variable enters by differences alone, it is their lasting change that has an effect.
        while len(reduced := _undifferenced(lasting)) == len(lasting):
            name, lasting = f"diff({name})", reduced
        if len(group) == 1:
            rows |= {row: channels[row] for row in group}
        else:
            name = next((row for row, lags in lasting.items() if lags == ONE), name)
            rows[name] = _joined(design, channels, {row: float(lags(1)) for row, lags in lasting.items()})
            notes.append(f'The row of {name} is for a lasting change, through {listing(group)}. by="term" splits it.')
        if lasting is not group:
            notes.append(f"{variable} enters by differences alone, so the row is for a lasting change in those.")
    return Rows(rows, notes + _left_out(design, rows, channels))


def _undifferenced(group: dict[str, Polynomial]) -> dict[str, Polynomial]:
    """Those of the polynomials that have the factor 1 - L, without it."""
    divided = {row: quotient(lags, DIFFERENCE) for row, lags in group.items() if lags.degree() > 0}
    return {row: lags for row, lags in divided.items() if lags is not None}


def _factors(design: Design, row: str) -> list[tuple[str, Expression | None]]:
    """The parts of a row's name. A level of a category, or a regime, has no expression."""
    known = design.formula.factors
    return [
        (part, known.get(part) or (Expression.parse(part, is_column=True) if time_call(part) else None))
        for part in ([row] if row in known else _JOINT.split(row))
    ]


def _by_variable(design: Design, channels: Channels) -> dict[str, dict[str, Polynomial]]:
    """The rows that are one variable at different times, each with its polynomial in the lag."""
    found: dict[tuple[str, ...], tuple[str, dict[str, Polynomial]]] = {}
    for row in channels:
        parts = [series_of(factor) if factor else Series(text, ONE) for text, factor in _factors(design, row)]
        variables = [part.variable for part in parts]
        _, group = found.setdefault(tuple(sorted(variables)), (":".join(variables), {}))
        group[row] = math.prod((part.polynomial for part in parts), start=ONE)
    groups = {}
    for variable, group in found.values():
        if any(lags.degree() > 0 for lags in group.values()):
            groups[variable] = group
        else:
            groups |= {row: {row: ONE} for row in group}
    return groups


def _joined(design: Design, channels: Channels, moves: dict[str, float]) -> list[Channel]:
    """The channels of a variable that moves each of several rows by so much."""
    joined = []
    for row, move in moves.items():
        for regressor, changes in channels[row]:
            if move == 0 or (regressor != row and regressor in moves):
                continue
            each = np.ones(design.y.shape[1]) if changes is None else changes
            joined.append(Channel(regressor, changes if move == 1 else move * each))
    return joined


def _left_out(design: Design, rows: Channels, channels: Channels) -> list[str]:
    """Name the terms, such as lag(x^2) beside x, that a lasting change moves and that its row does not take in."""
    factors = {row: [factor for _, factor in _factors(design, row) if factor] for row in (*channels, *rows)}
    counted = {channel.regressor for row, own in rows.items() for channel in own if channel.regressor != row}
    notes = []
    for row, own in rows.items():
        if len(factors[row]) != 1 or len(columns := reach(factors[row][0])) != 1 or row in counted:
            continue
        reached = {channel.regressor for channel in own}
        others = [
            other
            for other in rows
            if other not in (row, *reached)
            and len(factors[other]) == 1
            and columns.keys() <= reach(factors[other][0]).keys()
            if has_time_lags(factors[row][0]) or has_time_lags(factors[other][0])
        ]
        if others:
            notes.append(f"The row of {row} leaves out {listing(others)}, which a lasting change moves as well.")
    return notes
