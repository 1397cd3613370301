"""Releases that changed R's numbers, with our options for either side. docs/parity.md lists them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


def _ordered(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def is_at_least(version: str, least: str) -> bool:
    return _ordered(version) >= _ordered(least)


@dataclass(frozen=True)
class Change:
    package: str
    version: str
    before: Mapping[str, Any]
    since: Mapping[str, Any]

    def options_under(self, installed: str) -> Mapping[str, Any]:
        return self.since if is_at_least(installed, self.version) else self.before


# 10 mm, in metres and as spdep takes it in degrees
SNAP_IN_METRES, SNAP_IN_DEGREES = 0.01, 9e-8

CHANGES = {
    "sphet_instruments": Change("sphet", "2.1-1", {"spatial_instruments": ["WX"]}, {"spatial_instruments": []}),
    "gstsls_divisor": Change("spatialreg", "1.3-6", {"divisor": "n-k"}, {"divisor": "n"}),
    "style_s": Change("spdep", "1.3-9", {"style": "S"}, {"style": "Sn"}),
    "snap": Change("spdep", "1.3-6", {"snap": 2.0**-26}, {"snap": SNAP_IN_METRES}),
}
