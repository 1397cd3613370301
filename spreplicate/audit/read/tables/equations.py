"""Stata's equations, in its own tables and in esttab's: the same label means x in one and its lag in another."""

import re
from collections.abc import Sequence

from spreplicate.audit.read.tables.columns import EQUATIONS, Model
from spreplicate.audit.read.tables.grid import Grid
from spreplicate.audit.read.tables.subjects import Panel
from spreplicate.audit.read.vocabulary import IMPACTS, PARAMETERS, key

_ANCILLARY = {"sigmau": "sigma_mu", "sigmae": "sigma_eps", "sigma": "sigma", "sigmamu": "sigma_mu"}
# xtreg's "rho" is the effects' share of the variance, and no spatial parameter.
XTREG_COMPONENTS = {"sigma_u": "sigma_mu", "sigma_e": "sigma_eps", "rho": "effects_share"}
_VARIANCE = re.compile(r"var\(e\.(.+)\)")


def fits(short: str, name: str) -> bool:
    """Stata shortens a long name by putting ~ for its middle."""
    start, tilde, end = short.partition("~")
    return name == short or (bool(tilde) and name.startswith(start) and name.endswith(end) and len(name) >= len(short))


def is_ancillary(label: str) -> bool:
    """Whether a row is of a variance or the like, which Stata prints without a test."""
    return (
        label.startswith("/") or label in XTREG_COMPONENTS or key(label) in _ANCILLARY or bool(_VARIANCE.match(label))
    )


class Equations:
    """`rows` are the table's equations and labels, and `command` is the words of the command, if it was echoed."""

    def __init__(self, response: str, rows: Sequence[tuple[str, str]], command: Sequence[str] = ()) -> None:
        self._names = list(command[1:])
        # Drukker's spreg and spivreg call the lag's parameter lambda, and the error's rho.
        self._swaps = command[:1] in (["spreg"], ["spivreg"])
        self._main = rows[0][0] if rows else ""
        self._slopes = [label for equation, label in rows if equation == self._main]
        errors = [found[1] for _, label in rows if (found := _VARIANCE.fullmatch(label) or re.match(r"e\.(.+)", label))]
        self.response = self.in_full(response or next(iter(errors), ""))

    def in_full(self, label: str) -> str:
        fitting = {name for name in self._names if fits(label, name)}
        return fitting.pop() if len(fitting) == 1 else label

    def _is_a_matrix(self, equation: str) -> bool:
        is_named = key(equation) in ("", "spatial", "variance", "rho", "lambda", "sigma", "sigma2")
        return equation != self._main and not is_named and not IMPACTS.get(equation)

    def meaning(self, equation: str, label: str) -> tuple[str, str]:
        """The parameter of the fit that a row holds, or else its term. Both are empty where neither is known."""
        if label == "_cons" and equation != self._main:
            equation, label = "", equation
        if equation == self._main and not label.startswith("/") and (equation or label not in ("sigma_u", "sigma_e")):
            return "", "Intercept" if label == "_cons" else self.in_full(label)
        if _VARIANCE.fullmatch(label):
            return "sigma2", ""
        if parameter := _ANCILLARY.get(key(label)) or PARAMETERS.get(label):
            return parameter, ""
        if key(label) in ("rho", "lambda"):
            return "", {"rho": "lambda", "lambda": "rho"}[key(label)] if self._swaps else key(label)
        if not self._is_a_matrix(equation) or label == "_cons":
            return "", ""
        if label.startswith("e."):
            return "", "lambda"
        is_slope = any(fits(label, slope) or fits(slope, label) for slope in self._slopes)
        if self.response and not is_slope and (fits(label, self.response) or fits(self.response, label)):
            return "", "rho"
        is_certain = is_slope or self.response or equation == "Wx"
        return "", f"lag.{self.in_full(label)}" if is_certain else f"W_{label}"


def equations_of(grid: Grid, panel: Panel, models: list[Model], command: str | None) -> Equations | None:
    """None for a table that is not Stata's."""
    kinds = [kind for model in models for kind in model.kinds if kind]
    by_column = next((kind for kind in kinds if key(kind) in EQUATIONS), "")
    rows = [(by_column or subject.section, subject.label) for subject in panel.subjects]
    has_main = "main" in map(key, (*kinds, *(subject.section for subject in panel.subjects)))
    if command is not None:  # In Stata's own tables, the response stands above the labels.
        return Equations(grid.head.stub.strip(" |"), rows, command.partition(",")[0].split())
    return Equations("", rows) if has_main or any(label == "_cons" for _, label in rows) else None
