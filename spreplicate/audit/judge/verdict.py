"""What an audit says of one printed number."""

from dataclasses import dataclass
from typing import Any

from spreplicate.audit.compute.variant import Kind, Variant
from spreplicate.audit.read.claims import COLUMNS, Claim

VERDICTS = ("match", "close", "explained", "mismatch", "uncheckable")
PASSES = ("match", "close")


@dataclass(frozen=True)
class ClaimResult:
    """`recomputed` is the stated method's value under the program's conventions, and `as_run` that of the variants
    which account for the model. `causes` are the variants that the number needs, of whatever kind.
    """

    claim: Claim
    verdict: str
    recomputed: float | None = None
    as_run: float | None = None
    causes: tuple[Variant, ...] = ()
    note: str = ""
    bound: tuple[float, float] | None = None
    changes_conclusion: bool = False
    # The causes without which the printed conclusion would not follow
    decisive: tuple[Variant, ...] = ()
    # The changed conclusion is one of significance, and not of sign alone.
    changes_significance: bool = False
    # It is one of several printed numbers that contradict each other, and nothing shows which is at fault.
    is_contradicted: bool = False

    @property
    def cause(self) -> str | None:
        titles = [cause.title for cause in self.causes if cause.kind is not Kind.APPROXIMATION]
        return "; ".join(titles) or (self.note if self.verdict in ("close", "uncheckable") else None)

    @property
    def label(self) -> str:
        quantity = "" if self.claim.quantity == "coef" else self.claim.quantity
        return f"{self.claim.model}: {' '.join(filter(None, (quantity, self.claim.term)))}"

    def to_dict(self) -> dict[str, Any]:
        own = ("recomputed", "verdict", "cause", "changes_conclusion", "as_run", "bound", "note", "is_contradicted")
        fields = {name: getattr(self.claim, name) for name in COLUMNS} | {name: getattr(self, name) for name in own}
        keys, kinds = [cause.key for cause in self.causes], [str(cause.kind) for cause in self.causes]
        return fields | {"cause_keys": keys, "cause_kinds": kinds}
