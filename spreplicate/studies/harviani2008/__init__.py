"""Harviani (2008): the GMM step and the final equation, which only this thesis prints."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.programs.eviews import TWO_STAGE
from spreplicate.audit.report.results import Remark
from spreplicate.diagnostics.residuals import durbin_watson
from spreplicate.document.core import Table, number
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import two_sided
from spreplicate.studies.transcript import printed_value, stated

# The output in Lampiran 2 reports convergence after two weight matrices.
WEIGHT_UPDATES = 2
# The terms of the final equation in copies of this study as it was first released
_FIRST_SPELLINGS = {"My+Wy": "My + Wy", "M.HOVAL": "M × HOVAL", "M.INC": "M × INC"}


@dataclass(frozen=True)
class ErrorRegression:
    """u = lambda Mu + ε. `objective` is Hansen's J over n, which early versions of EViews print as J."""

    lam: float
    se: float
    objective: float
    residuals: FloatArray


def error_regression(first: Fit) -> ErrorRegression:
    """GMM on the first stage's residuals, with the instruments 1, Wy and Mu, from two-stage least squares on."""
    u, matrix = first.innovations[0], first.design.w.sparse
    lagged = matrix @ u
    instruments = np.column_stack([np.ones(len(u)), matrix @ first.design.y[0], lagged])
    slope, target = instruments.T @ lagged, instruments.T @ u
    scores = instruments
    for _ in range(1 + WEIGHT_UPDATES):
        weight = np.linalg.inv(scores.T @ scores)
        precision = float(slope @ weight @ slope)
        lam = float(slope @ weight @ target) / precision
        scores = instruments * (u - lam * lagged)[:, None]  # White's weights for the next round
    moments = target - lam * slope
    return ErrorRegression(lam, precision**-0.5, float(moments @ weight @ moments) / len(u), u - lam * lagged)


def _first_stage(recipe: Recipe, lab: Lab) -> Fit:
    return lab.outcome(recipe.but(estimator="s2sls", stage=None)).single


def second_stage(recipe: Recipe, lab: Lab) -> Outcome:
    first = _first_stage(recipe, lab)
    step, u, n = error_regression(first), first.innovations[0], first.nobs
    sse, ratio = float(step.residuals @ step.residuals), step.lam / step.se
    r2 = 1 - sse / float(u.var() * n)
    of_lambda = {"coef": step.lam, "se": step.se, "t": ratio, "p": float(two_sided(ratio, n - 1))}
    of_fit = {
        "n": n,
        "sargan": step.objective,
        "r2": r2,
        "adj_r2": r2,  # There is one coefficient.
        "sse": sse,
        "sigma": np.sqrt(sse / (n - 1)),
        "y_mean": u.mean(),
        "y_sd": u.std(ddof=1),
        "durbin_watson": durbin_watson(first.design.layout.to_caller(step.residuals[None])).statistic,
    }
    extra = {(name, "lambda"): value for name, value in of_lambda.items()}
    return Outcome(recipe, lab, extra=extra | {(name, ""): value for name, value in of_fit.items()})


def third_stage(recipe: Recipe, lab: Lab) -> Outcome:
    lam = error_regression(_first_stage(recipe, lab)).lam
    return lab.outcome(recipe.but(fixed={"lambda": lam}).varied(TWO_STAGE.conventions))


def _printed_estimates(lab: Lab) -> dict[str, float]:
    estimates = {term: printed_value(lab, "stage 3", "coef", term) for term in ("Intercept", "HOVAL", "INC", "rho")}
    return estimates | {"lambda": printed_value(lab, "stage 2", "coef", "lambda")}


def _expanded(slips: Callable[[Mapping[str, float]], Mapping[str, float]], recipe: Recipe, lab: Lab) -> Outcome:
    """(I - lambda M)(y - rho Wy - Xβ) = ε, solved for y. `slips` gives other values for some coefficients."""
    printed = _printed_estimates(lab)
    lam, rho = printed["lambda"], printed["rho"]
    values = {**printed, "Wy": rho, "My + Wy": rho + lam, "MWy": -lam * rho}
    values |= {f"M × {name}": -lam * printed[name] for name in ("HOVAL", "INC")}
    values |= slips(printed)
    values |= {first: values[term] for first, term in _FIRST_SPELLINGS.items()}
    return Outcome(recipe, lab, extra={("coef", term): value for term, value in values.items()})


def _filtered_twice(printed: Mapping[str, float]) -> dict[str, float]:
    return {"Intercept": printed["Intercept"] * (1 - printed["lambda"])}


def _miscopied(printed: Mapping[str, float]) -> dict[str, float]:
    lam = f"{printed['lambda']:.6f}"
    whole, _, digits = f"{printed['HOVAL']:.6f}".partition(".")
    swapped, doubled = float(lam[:-2] + lam[-1] + lam[-2]), float(f"{whole}.{digits[:3]}{digits[2:]}")
    return {"My + Wy": printed["rho"] + swapped, "M × HOVAL": -printed["lambda"] * doubled}


PROCEDURES = {
    "second_stage": second_stage,
    "third_stage": third_stage,
    "expanded": partial(_expanded, lambda printed: {}),
    "filtered_twice": partial(_expanded, _filtered_twice),
    "miscopied": partial(_expanded, _miscopied),
    # The names in copies of this study as it was first released
    "error_regression": second_stage,
    "expanded_as_printed": partial(_expanded, _filtered_twice),
}


def checks(study: Study, lab: Lab) -> Iterator[Remark]:
    whole = stated(lab, "stage 3").but(stage=None)
    by_moments = whole.but(procedure=None)
    methods = {
        "The GMM run of Lampiran 2": whole,
        "Equation 3.37, linear in the moments": by_moments.but(moments="linear"),
        "The same moments, nonlinear": by_moments.but(moments="nonlinear"),
        "Nonlinear, with W²X, unfiltered (R's gstsls)": by_moments.but(
            moments="nonlinear", spatial_instruments=["WX", "W2X"], filter_instruments=False
        ),
    }
    fits = {label: lab.outcome(recipe).single for label, recipe in methods.items()}
    rows = [
        [
            label,
            number(fit.lam),
            "yes" if fit.design.w.admits(fit.lam) else "no",
            f"{fit.rho:.4f}",
            f"{fit.beta[0]:.4f}",
        ]
        for label, fit in fits.items()
    ]
    text = (
        "The GMM run in Lampiran 2 is another estimator than that of chapter III: it regresses u on Mu, with Mu among "
        "its own instruments. Chapter III's equation 3.37 gives no admissible value on these data. Wherever λ is "
        "admissible it is near 0, and ρ hardly moves."
    )
    header = ["Method", "λ", "Admissible", "ρ", "Structural intercept"]
    yield Remark("moment_step", "Other estimates of the error parameter", text, Table(header, rows))
