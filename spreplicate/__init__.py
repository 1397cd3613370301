"""Spatial regression validated against R, and an audit of printed numbers."""

import lazy_loader

# The public names are listed in __init__.pyi and load on first use, which keeps the command line quick to start.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
