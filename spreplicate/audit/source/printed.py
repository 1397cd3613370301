"""A number as it stands on the page. Its digits define an interval."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from spreplicate.errors import StudyError
from spreplicate.tables.numbers import MINUS_SIGNS

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_PRINTED = re.compile(
    r"(?P<relation><=?|≤|>=?|≥)?(?P<sign>[+-]?)(?P<body>\d[\d.,]*|[.,]\d+)"
    r"(?:(?:[eE]|[x×·*]10\^?)\{?(?P<power>[+-]?\d{1,3})\}?)?(?P<percent>%?)",
    re.A,
)
_STARS = re.compile(r"\S{1,4} \((?P<low>\d(?:\.\d+)?(?:e-\d+)?) to (?P<high>\d(?:\.\d+)?(?:e-\d+)?)\)", re.A)


@dataclass(frozen=True)
class Printed:
    """The number is ±`digits` × 10^`power`. `relation` is "<" or ">" for a bound, and otherwise empty."""

    negative: bool
    digits: int
    power: int
    relation: str = ""

    @property
    def unit(self) -> float:
        return 10.0**self.power

    @property
    def value(self) -> float:
        return float(Decimal(-self.digits if self.negative else self.digits).scaleb(self.power))

    @property
    def significant(self) -> int:
        return len(str(self.digits)) if self.digits and not self.relation else 0

    @property
    def interval(self) -> tuple[float, float]:
        """The values that round or truncate to these digits."""
        if self.relation:
            # R prints its limit 2.22e-16 as "< 2e-16", so a bound is itself a rounded number.
            return (
                (-math.inf, self.value + self.unit / 2)
                if self.relation == "<"
                else (self.value - self.unit / 2, math.inf)
            )
        size, slack = abs(self.value), 1e-7 * self.unit
        low, high = size - self.unit / 2 - slack, size + self.unit - slack
        return (-high, high) if not self.digits else (-high, -low) if self.negative else (low, high)

    def agrees(self, value: float, below: float = 0.0, above: float = 0.0) -> bool:
        """Whether anything from value - below to value + above gives these digits."""
        low, high = self.interval
        return value + above >= low and value - below <= high


@dataclass(frozen=True)
class Stars(Printed):
    """Significance marks, or their absence. The table's legend turns them into a range for the p-value."""

    low: float = 0.0
    high: float = 1.0

    @property
    def value(self) -> float:
        return (self.low + self.high) / 2

    @property
    def interval(self) -> tuple[float, float]:
        return self.low, self.high


def stars_text(marks: str, low: float, high: float) -> str:
    """How a claim writes significance marks: "** (0.01 to 0.05)", or "none (0.1 to 1)"."""
    return f"{marks or 'none'} ({low:g} to {high:g})"


def readings(text: str) -> tuple[Printed, ...]:
    """What the text can mean. There are two readings where one mark before three digits may group thousands: 7,785."""
    if (marked := _STARS.fullmatch(text.strip())) and 0 <= float(marked["low"]) < float(marked["high"]) <= 1:
        return (Stars(False, 0, 0, "between", float(marked["low"]), float(marked["high"])),)
    compact = re.sub(r"\s", "", text.translate(MINUS_SIGNS).translate(_SUPERSCRIPTS)).rstrip("*†")
    compact = compact[1:-1] if compact[:1] + compact[-1:] in ("()", "[]") else compact
    match = _PRINTED.fullmatch(compact) if len(compact) <= 60 else None
    found = []
    for point, group in (".,", ",.") if match else ():
        assert match is not None
        if parts := re.fullmatch(rf"(\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{point}](\d*))?", match["body"]):
            decimals = parts[2] or ""
            power = int(match["power"] or 0) - len(decimals) - 2 * bool(match["percent"])
            relation = {"≤": "<", "≥": ">"}.get(sign := (match["relation"] or "")[:1], sign)
            if -320 < power < 240:
                found.append(
                    Printed(match["sign"] == "-", int(parts[1].replace(group, "") + decimals), power, relation)
                )
    if not found:
        raise StudyError(
            f'"{text}" is not a printed number. Write it as on the page: 0,1479, 6.970e+01, < 2.2e-16 or 72.90%.'
        )
    return tuple(sorted(set(found), key=lambda reading: reading.power))


def nearest_reading(options: tuple[Printed, ...], value: float | None) -> Printed:
    """The readings differ a thousandfold, so the recomputed value says which is meant.

    The decimal one is the default.
    """
    return options[-1] if value is not None and abs(value) > 100 * abs(options[0].value) else options[0]
