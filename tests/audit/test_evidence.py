"""Weighing a variant against the stated method, on numbers made for the purpose."""

import pytest

from spreplicate.audit.judge.evidence import Comparison, weigh
from spreplicate.audit.read.claims import Claim

PRINTED = [Claim.of("m", "coef", f"x{i}", "1.5000", "", "here") for i in range(4)]


def assessed(*values):
    return {claim: Comparison(claim, value) for claim, value in zip(PRINTED, values, strict=True)}


def test_what_a_variant_breaks_counts_against_what_it_mends():
    base = assessed(1.5, 1.5, 3.0, 3.0)
    mends, trades, breaks = (weigh(assessed(*values), base) for values in ([1.5] * 4, (3, 3, 1.5, 1.5), (3, 1.5, 3, 3)))
    # Each number could lie anywhere within 3.0, and lands within 1.5 units of its last digit.
    assert mends.digits == pytest.approx(2 * 4.30103) and (mends.numbers, mends.lost) == (2, 0)
    assert mends.is_joint and mends.is_rival
    assert trades.digits == pytest.approx(0) and trades.lost == pytest.approx(mends.gained) and trades.numbers == 0
    assert not trades.is_joint and not trades.is_rival
    assert breaks.digits == pytest.approx(-4.30103) and breaks.numbers == -1
    assert not weigh(base, base).changes_any
