"""What a request for a fit in R holds, and what the answer says of itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from spreplicate.rcode.releases import Change
from spreplicate.rcode.text import Code

# The columns that index a panel. No user's column is given a name that starts with a dot.
INDEX = (".unit", ".time")
# The columns whose dummies each kind of fixed effects stands for
FIXED_BY: Mapping[str, tuple[str, ...]] = {"unit": INDEX[:1], "time": INDEX[1:], "twoway": INDEX}


class NoCall(Exception):
    """We know no R function for a model. The message says which."""


@dataclass(frozen=True)
class Request:
    """The code runs where `data` is the table in the weights' order, and `w` and `m` are spdep's weights."""

    estimator: str
    # Our estimator's options. Those that name columns are in R's spelling.
    options: Mapping[str, Any]
    # R code for the formula, or for each of a system's
    formulas: Sequence[str] = ("f",)
    # spatialreg's Durbin argument. Any other lagged regressor is a column of `data`, and a term of the formula.
    durbin: bool | Code = False
    is_panel: bool = False
    # An unbalanced panel is one long cross-section, whose `w` has a block for each period.
    is_unbalanced: bool = False
    units: int = 0
    has_m: bool = False
    # Whether a sparse method should replace the eigenvalues
    is_large: bool = False
    # The package to take where two have the model
    package: str | None = None

    @property
    def formula(self) -> str:
        return self.formulas[0]

    def listed(self, name: str) -> list[str]:
        value = self.options.get(name)
        return [value] if isinstance(value, str) else list(value or ())

    def kept(self, *names: str) -> dict[str, Any]:
        return {name: self.options[name] for name in names if name in self.options}


@dataclass(frozen=True)
class RFit:
    # Statements, of which the last is a call that is assigned to `fit`
    code: Sequence[str]
    # The function that fits, without its package
    function: str
    # All the options under which our estimator gives this call's numbers
    options: Mapping[str, Any] = field(default_factory=dict)
    # Code for the named estimates and their standard errors
    estimates: str = "coef(fit)"
    errors: str = "sqrt(diag(vcov(fit)))"
    # Whether the package calls the lag's parameter lambda, and the error's rho
    swaps_greek: bool = False
    # Whether it takes errors from finite differences: for "spatial" parameters, or for "all"
    rough_errors: str = ""
    # The step of the table in which it looks rho up, if it does
    rho_step: float = 0.0
    change: Change | None = None
