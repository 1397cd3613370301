"""Whether a reader would conclude otherwise from the stated method: another sign, or another significance."""

from collections.abc import Sequence

from scipy import special

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities import is_pvalue
from spreplicate.audit.compute.quantities.coefficients import pvalue
from spreplicate.audit.compute.quantities.tests import TESTS
from spreplicate.audit.read.claims import Claim
from spreplicate.audit.source.printed import nearest_reading
from spreplicate.results.hypothesis import normal_pvalue
from spreplicate.results.impacts import KINDS

_RATIOS = {"z": "p", "t": "p", "effect_t": "effect_p", **{f"{kind}_z": f"{kind}_p" for kind in KINDS}}
_SIGNED = ("coef", "moran", "moran_z", "corr", "boot_mean", "effect", *KINDS, *_RATIOS)
_PVALUE_OF = {
    **dict.fromkeys(("coef", "se", "chi2", "variance"), "p"),
    **dict.fromkeys(("boot_mean", "boot_se"), "boot_p"),
    **{name: f"{name}_p" for name in (*TESTS, "corr", "effect", *KINDS)},
    **{f"{kind}_se": f"{kind}_p" for kind in KINDS},
    **_RATIOS,
    "moran_z": "moran_p",
}


def _pvalue_at(statistic: float, claim: Claim, stated: Outcome) -> float | None:
    """The p-value that a reader would look up for a printed test statistic."""
    quantity, term = claim.cell
    if quantity in _RATIOS:
        return pvalue(stated, statistic)
    if quantity == "moran_z":
        return normal_pvalue(statistic, stated.recipe.reporting.alternative)
    df = 1 if quantity == "chi2" else stated.get(f"{quantity}_df", term) if quantity in TESTS else None
    if not df:
        return None
    df2 = stated.get(f"{quantity}_df2", term)
    return float(special.fdtrc(df, df2, max(statistic, 0)) if df2 else special.chdtrc(df, max(statistic, 0)))


def _printed_significance(
    claim: Claim, recomputed: float, siblings: Sequence[Claim], stated: Outcome, as_run: Outcome | None
) -> tuple[float, float] | None:
    """The range of p-values that the print gives for this number's test."""
    printed = nearest_reading(claim.readings, recomputed)
    if is_pvalue(claim.quantity):
        return printed.interval
    if not printed.relation and (looked_up := _pvalue_at(printed.value, claim, stated)) is not None:
        return looked_up, looked_up
    name = _PVALUE_OF[claim.quantity]
    for quantity in (name, name.removesuffix("p") + "stars"):
        if source := next((other for other in siblings if other.cell == (quantity, claim.term)), None):
            return source.readings[0].interval
    value = as_run.get(name, claim.term) if as_run else None
    return None if value is None else (value, value)


def changes_sign(claim: Claim, recomputed: float | None) -> bool:
    if recomputed is None or not (claim.quantity in _SIGNED or claim.quantity.endswith(("ci_low", "ci_high"))):
        return False
    printed = nearest_reading(claim.readings, recomputed)
    return not printed.relation and printed.value * recomputed < 0


def changes_significance(
    claim: Claim,
    recomputed: float | None,
    siblings: Sequence[Claim],
    stated: Outcome,
    as_run: Outcome | None,
    alpha: float,
) -> bool:
    """`as_run` is given only if it accounts for the claim. It stands in for a p-value that is not printed."""
    if recomputed is None or not (is_pvalue(claim.quantity) or claim.quantity in _PVALUE_OF):
        return False
    ours = recomputed if is_pvalue(claim.quantity) else stated.get(_PVALUE_OF[claim.quantity], claim.term)
    theirs = _printed_significance(claim, recomputed, siblings, stated, as_run) if ours is not None else None
    if ours is None or theirs is None:
        return False
    # A printed 0.05 or "< 0.1" does not say on which side of α it lies.
    return theirs[1] <= alpha if ours > alpha else theirs[0] >= alpha
