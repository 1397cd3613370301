"""The parts of the judge, one at a time and on small numbers."""

from types import SimpleNamespace

import numpy as np
import pytest

import spreplicate as sp
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.judge import bounds, slips
from spreplicate.audit.judge.candidates import candidates
from spreplicate.audit.judge.consistency import PrintedTable, judge_without_data
from spreplicate.audit.judge.early_stop import _best_point
from spreplicate.audit.judge.evidence import Comparison, Evidence, estimates_gap, refuting_digits
from spreplicate.audit.judge.labels import guessed_terms
from spreplicate.audit.judge.search import _convinces
from spreplicate.audit.read.claims import Claim
from spreplicate.audit.source.printed import readings
from tests.audit.support import COLUMBUS, audited, not_right, result_of, table_of
from tests.support import CRIME, close

SAR = Recipe("m").but(estimator="sar", formula=CRIME, data="columbus.csv", weights="queen.gal", id="POLYID")


def claim(quantity, term, printed):
    return Claim.of("m", quantity, term, printed, "", "here")


@pytest.fixture
def lab():
    return Lab(COLUMBUS, {"m": SAR})


def test_the_search_offers_each_other_style_and_a_lagged_constant_only_where_there_is_one(lab):
    def keys(**changes):
        return {variant.key for variant in candidates(lab, SAR.but(**changes), [claim("coef", "INC", "1.0")])}

    assert {key[6:] for key in keys() if key.startswith("style=")} == {"B", "spectral", "C", "S", "minmax", "U"}
    offered = ["lag_constant=false" in keys(estimator=name, style=style) for name in ("sdm", "sar") for style in "BW"]
    assert offered == [True, False, False, False]


def test_only_unknown_labels_are_paired_with_terms(lab):
    claims = [claim("coef", "INC", "-1.05"), claim("coef", "House value", "-0.27")]
    assert guessed_terms(lab.outcome(SAR), claims) == {"House value": "HOVAL"}


def test_a_simulations_bound_has_a_typical_part_and_tails(lab):
    outcome = lab.outcome(SAR.but(impacts="simulated", impact_draws=100))
    for cell in (("total_se", "INC"), ("total_p", "INC"), ("indirect_p", "HOVAL")):
        bound, value = bounds.quick_bound(outcome, cell), outcome.get(*cell)
        typical, whole = (bounds._simulation(outcome, cell, typical=flag) for flag in (True, False))
        close([bound.below, bound.above, bound.typical.below, bound.typical.above], [*whole, *typical])
        assert bound.is_random and bound.typical.tails == (0, 0) and 0 < bound.below < value
    # A p-value's ends are those of its z.
    below, above = bounds._simulation(outcome, ("total_z", "INC"), typical=True)
    ends = [bounds.impact_pvalue(outcome, outcome.get("total_z", "INC") + step) for step in (-below, above)]
    below, above = bounds._simulation(outcome, ("total_p", "INC"), typical=True)
    close(outcome.get("total_p", "INC") + np.array([-below, above]), ends)


def test_only_an_inexact_determinant_or_hessian_widens_a_quick_bound(lab):
    def sources(cell, **changes):
        return bounds.quick_bound(lab.outcome(SAR.but(**changes)), cell).sources

    assert not sources(("loglik", "")) and len(sources(("loglik", ""), logdet_probes=30)) == 1
    assert not sources(("se", "INC")) and "our own" in sources(("se", "INC"), vcov="observed")[0]


def test_a_difference_that_matters(lab):
    outcome = lab.outcome(SAR)
    cells = [("p", "INC"), ("z", "INC"), ("resid_max", ""), ("coef", "INC"), ("total_ci_low", "INC")]
    expected = [0.25, 1, outcome.get("y_sd"), outcome.get("se", "INC"), outcome.get("total_se", "INC")]
    close([bounds.natural_scale(outcome, cell) for cell in cells], expected)


@pytest.mark.parametrize(("side", "value"), [(1, 1.2345 - 5e-5 - 0.01003), (-1, 1.2346 + 0.01003)])
def test_an_early_stop_moves_to_where_a_number_agrees_within_the_grids_step(side, value):
    own = claim("coef", "x", "1.2345")
    assert _best_point({own: Comparison(own, value)}, np.array([[0.01]]), np.zeros(1)).tolist() == [side]


@pytest.mark.parametrize(("noise", "digits"), [(1e-3, 0), (1e-1, 1.5)])
def test_exact_digits_refute_a_noise_only_if_it_is_far_wider(noise, digits):
    own = claim("coef", "x", "1.2345")
    noisy = {own: Comparison(own, 1.2345, bounds.Bound(noise / 2, noise / 2))}
    assert refuting_digits(noisy, {own: Comparison(own, 1.2345)}) == pytest.approx(digits)


def test_a_wrong_z_is_a_mismatch_where_the_announced_errors_are_reproduced(tmp_path, columbus, monkeypatch):
    monkeypatch.setattr("spreplicate.audit.inputs.study_file.announced_errors", lambda text: "robust")
    rows = table_of(sp.ols(CRIME, *columbus)) | {("z", "INC"): "-7.12345"}
    assert not_right(audited(tmp_path, rows, estimator="ols", top="search_budget = 0")) == {("z", "INC"): "mismatch"}


def test_the_typical_gap_of_the_coefficients():
    own = [claim("coef", "a", "2.00"), claim("coef", "b", "4.00"), claim("se", "a", "1.00")]
    assert estimates_gap({c: Comparison(c, v) for c, v in zip(own, (2.2, 5.2, 9), strict=True)}) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("digits", "numbers", "rivals", "convinces"),
    [
        (2.1, 2, 1, True),
        (1.9, 2, 1, False),
        (3.1, 2, 10, True),
        (2.9, 2, 10, False),
        (2.4, 1, 1, False),
        (2.6, 1, 1, True),
    ],
)
def test_an_accusation_needs_odds_of_100_to_1_for_each_thing_tried(digits, numbers, rivals, convinces):
    evidence, found = Evidence(digits, 0, numbers, 1, True), SimpleNamespace(assessment={})
    assert _convinces(evidence, found, (Variant("key", "A departure"),), rivals, set()) == convinces


@pytest.mark.parametrize(
    ("printed", "value", "slip"),
    [
        ("0.35", 0.3446, slips.ROUNDED_TWICE),
        ("0.35", 0.3443, None),
        ("1.2300", 1.2324, slips.PADDED),
        ("1.2000", 1.2324, None),
        ("0.001200", 0.001232, slips.PADDED),
        ("0.001000", 0.001232, None),
    ],
)
def test_habits_of_rounding(printed, value, slip):
    assert slips.harmless_slip(readings(printed)[0], value, 0, 0) is slip


@pytest.mark.parametrize(
    ("printed", "value", "slip"),
    [
        ("0.123", -0.123, slips.SIGN),
        ("0.12", -0.12, None),
        ("0.1243", 0.1234, slips.SWAPPED),
        ("0.00123", 0.01023, slips.SWAPPED),
        ("0.1345", 0.12345, slips.DROPPED),
        ("0.134", 0.1234, None),
    ],
)
def test_slips_of_typing(printed, value, slip):
    assert slips.typing_slip(readings(printed)[0], value, 0, 0) is slip


@pytest.mark.parametrize(
    ("given", "right", "wrong"),
    [
        ([("coef", "x", "2.00"), ("se", "x", "0.50")], ("z", "x", "4.00"), "4.20"),
        ([("z", "x", "1.960")], ("p", "x", "0.050"), "0.060"),
        ([("t", "x", "2.228"), ("df_resid", "", "10")], ("p", "x", "0.050"), "0.060"),
        ([("loglik", "", "-10.00"), ("n_params", "", "3")], ("aic", "", "26.00"), "28.00"),
        ([("lm_lag", "", "3.841"), ("lm_lag_df", "", "1")], ("lm_lag_p", "", "0.050"), "0.060"),
    ],
)
def test_a_table_against_itself(given, right, wrong):
    table = PrintedTable([claim(*row) for row in given])
    verdicts = [judge_without_data(claim(*row), table).verdict for row in (right, (*right[:2], wrong))]
    assert verdicts == ["uncheckable", "mismatch"]


@pytest.mark.slow
def test_a_quantity_printed_twice_may_follow_two_forms(tmp_path, columbus):
    fit = sp.ols(CRIME, *columbus)
    both = [("breusch_pagan", "", f"{sp.breusch_pagan(fit, studentised=own).statistic:.4f}") for own in (True, False)]
    study = audited(tmp_path, [*((*cell, text) for cell, text in table_of(fit).items()), *both], estimator="ols")
    assert all(result.verdict == "match" and not result.changes_significance for result in study.claims)


@pytest.mark.slow
def test_each_number_names_only_the_findings_that_move_it(tmp_path, columbus):
    data, w = columbus
    fit = sp.sar(CRIME, data, w.with_style("B"))
    halved = {("p", term): f"{p / 2:.4e}" for term, p in fit.pvalues.items()}
    study = audited(tmp_path, table_of(fit, columns=("coef", "se")) | halved)
    assert set(not_right(study).values()) == {"explained"}
    causes = [{cause.key for cause in result_of(study, quantity, "INC").causes} for quantity in ("coef", "p")]
    assert causes == [{"style=B"}, {"style=B", "sides=1"}]


def test_a_negative_statistic_has_a_pvalue_of_one():
    table = PrintedTable([claim("robust_lm_lag", "", "-0.01572"), claim("robust_lm_lag_df", "", "1")])
    verdicts = [judge_without_data(claim("robust_lm_lag_p", "", p), table).verdict for p in ("1.0000", "0.9002")]
    assert verdicts == ["uncheckable", "mismatch"]
