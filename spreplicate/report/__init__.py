"""Results as text, Markdown, LaTeX, HTML and plots."""

import lazy_loader

# matplotlib is slow to import, so the plots load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["plots"])
