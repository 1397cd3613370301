"""No accusation without identification: when a number that a program took from a document may be called a mismatch.

A person who types a claim vouches for what it is. Of a number that `init` read, only the numbers beside it can show
that we understood it, and that its author computed it as we do.
"""

from collections.abc import Mapping

from spreplicate.audit.compute.quantities.tests import TESTS
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.read.claims import Claim
from spreplicate.numerics.dependence import LM_STATISTICS
from spreplicate.registry import is_linear

# Every program means the same by these. Least squares has a few more.
_PLAIN = ("coef", "loglik", "aic")
_PLAIN_OF_LEAST_SQUARES = ("r2", "adj_r2", "f", "f_p")
_BY_VALUE = (
    "It agrees with this quantity in another form than the model's other numbers use, so we may have mistaken it."
)
_GUESSED = "It does not follow from this model, but nothing shows that it is of this model, or in this form."
_ALONE = "It differs from ours, but so do the numbers of its kind beside it. They may be in a form that we do not know."


def _kind(quantity: str) -> str:
    """Numbers of one kind are computed alike: a test and its p-value, all the LM tests, or a column of a table."""
    stem = quantity.removesuffix("_p").removesuffix("_z").removesuffix("_stars")
    return "lm" if stem in LM_STATISTICS else stem


def reason_for_doubt(claim: Claim, results: Mapping[Claim, ClaimResult], recipe: Recipe) -> str:
    """Why a mismatch of this claim is no evidence, or nothing. `results` are those of its model."""
    if claim.basis in ("value", "guess"):
        return _BY_VALUE if claim.basis == "value" else _GUESSED
    is_plain_fit = is_linear(recipe.model.estimator) and recipe.model.effects == "pooled"
    if not claim.basis or claim.quantity in (*_PLAIN, *(_PLAIN_OF_LEAST_SQUARES if is_plain_fit else ())):
        return ""
    peers = [result.verdict for other, result in results.items() if _are_peers(claim, other)]
    following = sum(verdict not in ("mismatch", "uncheckable") for verdict in peers)
    return "" if following > len(peers) / 2 else _ALONE


def _are_peers(claim: Claim, other: Claim) -> bool:
    kind = _kind(claim.quantity)
    if other.printed == claim.printed or _kind(other.quantity) != kind or other.quantity.endswith("_df"):
        return False
    # A model's test may be printed in several forms, so only the other numbers of one printing speak for it.
    return kind not in TESTS or other.where == claim.where
