"""Sphinx's settings. `make docs` builds the pages and the docstrings into a searchable site."""

import inspect
from typing import Any

import spreplicate as sp
import spreplicate.audit
from spreplicate.audit.report.audit import Audit
from spreplicate.diagnosis import Diagnosis
from spreplicate.registry import ESTIMATORS
from spreplicate.results.bootstrap import Bootstrap

project, release = "spreplicate", sp.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
default_role = "code"
myst_heading_anchors = 3
autodoc_typehints = "none"
napoleon_google_docstring = napoleon_use_rtype = False
napoleon_use_ivar = True

# The reference's sections, by the package that a name comes from
SECTIONS = {
    "models": "Estimators",
    "results": "Results",
    "diagnosis": "Choosing a model",
    "diagnostics": "Tests",
    "exploratory": "Exploratory statistics",
    "resampling": "Bootstrap",
    "weights": "Weights",
    "tables": "Data",
    "examples": "Data",
    "plots": "Plots",
    "audit": "Audit",
    "numerics": "Error components",
    "errors": "Refusals and warnings",
}


def _entry(path: str, thing: Any) -> str:
    if inspect.isfunction(thing):
        return f".. autofunction:: {path}\n"
    # A method is meant for users if its docstring has sections.
    members = inspect.getmembers(thing, inspect.isroutine)
    methods = [name for name, method in members if "-----" in (inspect.getdoc(method) or "")]
    listed = f"   :members: {', '.join(methods)}\n" if methods else ""
    return f".. autoclass:: {path}{'' if thing is sp.ErrorComponents else '()'}\n{listed}"


def _reference(app: Any, page: str, source: list[str]) -> None:
    if page != "reference":
        return
    names = dict.fromkeys([*ESTIMATORS, *sp.__all__])
    things = {f"spreplicate.{name}": getattr(sp, name) for name in names if name != "plots"}
    for module in (sp.plots, spreplicate.audit):
        things |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    things |= {f"{kind.__module__}.{kind.__name__}": kind for kind in (Diagnosis, Bootstrap, Audit)}
    for title in dict.fromkeys(SECTIONS.values()):
        own = [_entry(*item) for item in things.items() if SECTIONS[item[1].__module__.split(".")[1]] == title]
        source[0] += f"\n{title}\n{'-' * len(title)}\n\n" + "\n".join(own)


def setup(app: Any) -> None:
    app.connect("source-read", _reference)
