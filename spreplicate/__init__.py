"""Spatial regression validated against R, and an audit of printed numbers.

Start with `help(spreplicate.sar)` for a model, `help(spreplicate.diagnose)` for choosing one, and
`help(spreplicate.read_weights)` for weights. `spreplicate.audit` checks printed numbers against their data.
"""

from importlib import import_module
from typing import Any

import lazy_loader

from spreplicate import registry
from spreplicate.version import VERSION

__version__ = VERSION

# Names load on first use, which keeps the command line quick to start. Estimators come from the registry, and all else
# from __init__.pyi.
_load, _, _listed = lazy_loader.attach_stub(__name__, __file__)
__all__ = sorted({*_listed, *registry.ESTIMATORS})


def __getattr__(name: str) -> Any:
    if name in registry.ESTIMATORS:
        return getattr(import_module(f"{__name__}.models.{registry.ESTIMATORS[name].module}"), name)
    return _load(name)


def __dir__() -> list[str]:
    return list(__all__)
