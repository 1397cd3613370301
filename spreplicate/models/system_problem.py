"""A system of equations made ready to fit: checked, scaled, and with its parameters put in order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import block_diag

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.errors import EstimationError, OptionError, check_choice, listing
from spreplicate.models.checks import check_identified
from spreplicate.numerics.likelihood import Likelihood
from spreplicate.numerics.linear import aliased_columns, regress, triangular_factor
from spreplicate.results.restrictions import Restriction

SPATIAL_TERMS: dict[str | None, tuple[str, ...]] = {
    None: (),
    "lag": ("rho",),
    "error": ("lambda",),
    "both": ("rho", "lambda"),
}


@dataclass(frozen=True)
class SystemSpecification:
    spatial: str | None = None
    method: str = "ml"
    time: str | None = None
    equal: Sequence[str] = ()
    restrictions: Sequence[tuple[Restriction, float]] = ()
    fixed: Mapping[tuple[str, str], float] = field(default_factory=dict)
    divisor: str = "n"
    exact_traces: bool = False

    def __post_init__(self) -> None:
        check_choice("spatial", self.spatial, SPATIAL_TERMS)
        check_choice("method", self.method, ("ml", "fgls", "3sls"))
        check_choice("divisor", self.divisor, ("n", "n-1"))
        if self.method == "fgls" and (self.divisor != "n" or self.spatial or self.equal or self.restrictions):
            raise OptionError(
                'method="fgls" is for a system without spatial terms, restrictions or a divisor. Use method="ml".'
            )


class SystemProblem:
    """The regressors are orthonormalised, so that their units and collinearity stay out of the search."""

    def __init__(self, designs: Mapping[str, Design], spec: SystemSpecification) -> None:
        self.designs, self.spec, self.kinds = designs, spec, SPATIAL_TERMS[spec.spatial]
        self.first = first = next(iter(designs.values()))
        self.size, self.units = len(designs), first.y.size
        for design in designs.values():
            check_identified(design, lag="rho" in self.kinds, extra="lambda" in self.kinds)
        self.lag = first.w.jacobian() if "rho" in self.kinds else None
        self.error = None
        if "lambda" in self.kinds:
            self.error = self.lag if self.lag and first.error_weights is None else first.m.jacobian()
        self.y = np.column_stack([design.y[0] for design in designs.values()])
        self._check_sigma()

        scales = zip(designs.values(), self.y.std(axis=0), strict=True)
        # For each equation, the matrix that takes the scaled regressors' coefficients to the caller's
        self.unscale = [np.linalg.inv(triangular_factor(design.x[0])) * scale for design, scale in scales]
        self.x = [design.x[0] @ unscale for design, unscale in zip(designs.values(), self.unscale, strict=True)]
        # The equation of each coefficient
        self.owner = np.repeat(np.arange(self.size), [x.shape[1] for x in self.x])

        # The result lists its terms by equation. The likelihood has all rho, then all lambda, then all β.
        self.terms = [(name, term) for name, design in designs.items() for term in (*design.names, *self.kinds)]
        inner = [(name, kind) for kind in ("rho", "lambda") for name in designs]
        inner += [(name, term) for name, design in designs.items() for term in design.names]
        self.order = [inner.index(term) for term in self.terms]
        self.to_result = block_diag(np.eye(2 * self.size), *self.unscale)[self.order]

    def _check_sigma(self) -> None:
        """If some mix of the responses lies in the span of the regressors, |Σ| can be driven to zero."""
        names, designs = list(self.designs), self.designs.values()
        if self.size >= self.units:
            raise EstimationError(
                f"Σ is singular: {self.size} equations need more than {self.units} units. Use fewer equations."
            )
        responses = {design.formula.response.text for design in designs}
        if any(responses & set(design.names) for design in designs):
            raise EstimationError(
                "A response is a regressor in another equation. That is a simultaneous system, not SUR."
            )
        regressors = np.column_stack(
            [*(design.x[0] for design in designs), *([self.lag.matrix @ self.y] if self.lag else [])]
        )
        count, aliased = regressors.shape[1], aliased_columns(np.column_stack([regressors, self.y]))
        if self.spec.method == "fgls":  # Two steps cannot run away, so only the OLS residuals matter.
            residuals = np.column_stack([regress(design.x[0], design.y[0]).residuals for design in designs])
            count, aliased = 0, aliased_columns(residuals)
        elif (rank := count - sum(j < count for j in aliased)) + self.size > self.units:
            raise EstimationError(
                f"Σ can be made singular: {self.size} equations with {rank} distinct regressors need more than "
                f'{self.units} units. Use fewer equations or regressors, or method="fgls".'
            )
        if dependent := [names[j - count] for j in aliased if j >= count]:
            raise EstimationError(
                f"Σ is singular: the response of {listing(dependent)} is a linear "
                "combination of the other responses and "
                "the regressors, as when shares sum to one. Leave that equation out."
            )

    def separately(self) -> tuple[list[list[FloatArray]], FloatArray]:
        """Each equation on its own: its peaks in (rho, lambda), and its residuals."""
        candidates, residuals = [], []
        for y, x in zip(self.y.T, self.x, strict=True):
            likelihood = Likelihood(y[None], x[None], self.lag, self.error)
            peaks = [peak.point for peak in likelihood.maximise({}, sharpen=False)] if self.kinds else [np.zeros(0)]
            options = [np.array(likelihood.unpack(point)[:2]) for point in peaks]
            rho, lam = options[0]
            whitened = likelihood.disturbances.filter(np.dstack([x[None], y - rho * likelihood.lagged_y]), lam)[0]
            residuals.append(regress(whitened[:, :-1], whitened[:, -1]).residuals)
            if self.lag is not None and self.lag is self.error and len(options) == 1:
                options.append(options[0][::-1])  # With one W, rho and lambda can nearly trade places.
            candidates.append(options)
        return candidates, np.column_stack(residuals)
