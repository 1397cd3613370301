"""The audit in a browser, served to this computer alone."""

from spreplicate.web.server import serving

__all__ = ["serving"]
