"""A right number that is printed under another's label."""

from collections.abc import Iterator, Mapping

from spreplicate.audit.compute.variant import Cell, Variant
from spreplicate.audit.judge.evidence import HOLDING_SHARE, Assessment, fitting_share
from spreplicate.numerics.dependence import LM_STATISTICS

# Quantities that stand near each other in an output, or sound alike
_CONFUSED = (
    ("r2", "adj_r2", "r"),
    ("aic", "bic", "loglik", "null_aic"),
    ("sigma", "sigma2", "sse"),
    ("lr", "wald", "lm_residual", "f"),
    ("lr_p", "wald_p", "lm_residual_p", "f_p"),
    tuple(LM_STATISTICS),
    tuple(f"{name}_p" for name in LM_STATISTICS),
    ("moran", "moran_z", "moran_expectation", "moran_variance", "moran_p"),
    ("coef", "se", "z", "variance", "p"),
    ("coef", "direct", "indirect", "total"),
)
_IN_WORDS = {"r2": "R²", "adj_r2": "adjusted R²", "se": "the standard error", "coef": "the estimate"}
# With more open numbers than this, labels are not the trouble.
MOST_OPEN = 8


def _named(cell: Cell) -> str:
    return " of ".join(filter(None, (_IN_WORDS.get(cell[0], cell[0].replace("_", " ")), cell[1])))


def mislabels(assessment: Assessment, earlier: Mapping[str, str]) -> Iterator[Variant]:
    """For each open number of a table that holds: a like quantity of its term, or its quantity of another term.

    `earlier` are the labels that are redirected already.
    """
    left = (claim.cell for claim, item in assessment.items() if not item.fits and item.value is not None)
    if len(cells := list(dict.fromkeys(left))) > MOST_OPEN or fitting_share(assessment) < HOLDING_SHARE:
        return
    for quantity, term in cells:
        like = {(other, term): None for group in _CONFUSED if quantity in group for other in group}
        like |= {claim.cell: None for claim in assessment if claim.quantity == quantity and claim.term}
        for meant in (own for own in like if own != (quantity, term)):
            title = f"What is printed as {_named((quantity, term))} is {_named(meant)}"
            redirected = {**earlier, f"{quantity}:{term}": ":".join(meant)}
            key = f"label={quantity}:{term}={':'.join(meant)}"
            yield Variant(key, title, "The number is right, under another label.", {"read_as": redirected})
