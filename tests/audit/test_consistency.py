"""A table that contradicts itself: the right number is blamed, or none."""

import pytest
from scipy import stats

import spreplicate as sp
from tests.audit.support import audited, not_right, table_of
from tests.support import CRIME, quietly

pytestmark = quietly
ROW = {("coef", "x"): "1.500", ("se", "x"): "0.600", ("z", "x"): "2.500", ("p", "x"): "0.0124"}
ALL_COLUMNS = ("coef", "se", "z", "p")


def by_itself(folder, rows):
    """The quantities that are accused, and those that stand in a contradiction."""
    study = audited(folder, rows, model="use_data = false")
    contradicted = {result.claim.quantity for result in study.claims if result.is_contradicted}
    assert ("contradiction" in [finding.key for finding in study.findings]) == bool(contradicted)
    assert ("contradict each other" in " ".join(study.summary)) == bool(contradicted)
    return {result.claim.quantity for result in study.claims if result.verdict != "uncheckable"}, contradicted


@pytest.mark.parametrize(
    ("changes", "accused", "contradicted"),
    [
        ({}, [], []),
        ({"z": "3.500"}, ["z"], []),
        ({"p": "0.1240"}, ["p"], []),
        ({"se": "0.900"}, [], ["coef", "se"]),
        ({"coef": "1.050"}, [], ["coef", "se"]),
        ({"se": "2.500", "z": "0.600"}, [], ["se", "z", "p"]),
        ({"se": "0.900", "z": ""}, [], ["coef", "se", "p"]),
        ({"z": "3.500", "se": ""}, [], ["z", "p"]),
        ({"se": "0.900", "p": "0.5000"}, [], ALL_COLUMNS),
    ],
)
def test_a_number_is_accused_only_if_its_row_singles_it_out(tmp_path, changes, accused, contradicted):
    rows = ROW | {(quantity, "x"): text for quantity, text in changes.items()}
    assert by_itself(tmp_path, rows) == (set(accused), set(contradicted))


@pytest.mark.parametrize(("p", "contradicted"), [("0.0675", set()), ("0.5000", {"z", "p"})])
def test_a_p_value_may_come_from_t_or_f(tmp_path, p, contradicted):
    rows = [("z", "x", "1.85001"), ("p", "x", p), ("effects_test", "", "8.92"), ("effects_test_df", "", "513")]
    rows += [("coef", "Intercept", "1.5"), ("coef", "x", "344.092"), ("effects_test_p", "", "0.0000")]
    assert by_itself(tmp_path, rows) == (set(), contradicted)


@pytest.mark.parametrize(("degrees", "contradicted"), [((39, 39, 39), set()), ((990, 990, 39), {"t", "p"})])
def test_p_values_may_have_the_degrees_of_freedom_of_their_clusters(tmp_path, degrees, contradicted):
    rows = [("df_resid", "", "990"), ("z", "far", "8.2693"), ("p", "far", "2.220e-16"), ("coef", "rho", "0.5")]
    for term, t, df in zip("abc", (3.17, 1.411, 2.299), degrees, strict=True):
        rows += [("t", term, f"{t:.3f}"), ("p", term, f"{2 * stats.t.sf(t, df):.5f}")]
    assert by_itself(tmp_path, rows) == (set(), contradicted)


def test_a_second_printing_shows_which_number_was_miscopied(tmp_path):
    rows = [("coef", "x", "0.150"), ("se", "x", "0.600"), ("p", "x", "0.0124"), ("coef", "x", "1.5002")]
    study = audited(tmp_path, rows, model="use_data = false")
    assert [result.claim.printed for result in study.claims if result.verdict != "uncheckable"] == ["0.150"]


def test_a_spatial_parameter_may_have_the_p_value_of_the_likelihood_ratio(tmp_path, columbus):
    fit = sp.sem(CRIME, *columbus, id="POLYID")
    rows = table_of(fit, columns=ALL_COLUMNS) | {("p", "lambda"): f"{fit.tests['lr'].pvalue:.5f}"}
    assert by_itself(tmp_path, rows) == (set(), set())


@pytest.mark.parametrize("columns", [("se", "z"), ("coef", "se"), ("z", "p")])
def test_exchanged_headings_are_recognised_without_data(tmp_path, columbus, columns):
    other = dict(zip(columns, columns[::-1], strict=True))
    right = table_of(sp.sar(CRIME, *columbus, id="POLYID"), columns=ALL_COLUMNS)
    study = audited(tmp_path, {(other.get(q, q), t): text for (q, t), text in right.items()}, model="use_data = false")
    assert {(r.claim.quantity, r.verdict) for r in study.claims if r.verdict != "uncheckable"} == {
        (name, "explained") for name in columns
    }
    assert [finding.key for finding in study.findings] == [f"exchanged={'+'.join(columns)}"]


@pytest.mark.parametrize("wrong", [None, "lm_lag", "robust_lm_error", "sarma", "lm_error_p", "robust_lm_lag_p"])
def test_the_lm_tests_single_out_a_slip_among_them(tmp_path, columbus, wrong):
    values = {}
    for name, test in sp.lm_tests(sp.ols(CRIME, *columbus, id="POLYID")).items():
        values |= {name: test.statistic, f"{name}_p": test.pvalue}
    rows = {(name, ""): f"{value * (1.5 if name == wrong else 1):.4f}" for name, value in values.items()}
    assert by_itself(tmp_path, rows) == ({wrong} - {None}, set())


@pytest.mark.parametrize("floor", ["2.2e-16", "2e-16", "2,2 x 10^-16", "0.00000000000000022", "2.00E-16", "0,000", "0"])
def test_a_floor_without_its_sign_is_a_bound(tmp_path, columbus, floor):
    rows = {("lm_lag", ""): "460.44", ("lm_lag_p", ""): floor, ("z", "x"): "26.2175", ("p", "x"): floor}
    assert by_itself(tmp_path, rows) == (set(), set())
    rows = table_of(sp.ols(CRIME, columbus[0])) | {("p", "Intercept"): floor, ("p", "HOVAL"): floor}
    study = audited(tmp_path, rows, estimator="ols", top="search_budget = 0")
    assert not_right(study) == {("p", "HOVAL"): "mismatch"} and not study.counts["close"]


@pytest.mark.parametrize(
    ("failing", "accused", "contradicted"), [("a", {"p"}, set()), ("abc", set(), set(ALL_COLUMNS))]
)
def test_where_most_rows_fail_no_column_is_singled_out(tmp_path, failing, accused, contradicted):
    rows = {(quantity, term): text for term in "abcd" for (quantity, _), text in ROW.items()}
    assert by_itself(tmp_path, rows | {("p", term): "0.3412" for term in failing}) == (accused, contradicted)
