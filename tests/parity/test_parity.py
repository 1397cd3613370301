import copy
from fnmatch import fnmatch

import pytest

import spreplicate as sp
from r_reference.cases import SUITES, cases_of, digest, load_fixture
from r_reference.common import Inputs
from r_reference.driver import differences
from spreplicate.registry import ESTIMATORS
from tests.parity.gaps import gaps
from tests.parity.tolerances import LOWER_PEAKS, NOT_COMPARED, is_compared

CASES = [case for suite in SUITES for case in cases_of(suite)]
pytestmark = pytest.mark.filterwarnings("ignore::spreplicate.SpreplicateWarning")


def over(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: f"{case.suite}:{case.name}")


def reference(case):
    return load_fixture(case.suite)["cases"][case.name]


def is_lower_peak(case):
    return any(fnmatch(f"{case.suite}:{case.name}", pattern) for pattern in LOWER_PEAKS)


@over([case for case in CASES if is_compared(f"{case.suite}:{case.name}:any:")])
def test_equals_r(case):
    measured = list(gaps(case))
    assert measured
    assert [gap for gap in measured if not gap.size <= gap.allowed.size] == []


@over(
    [
        case
        for case in CASES
        if case.suite in ("likelihood", "panel_splm") and case.spec["estimator"] not in ("ols", "slx")
    ]
)
def test_equals_r_closely_at_its_estimates_and_is_no_lower_at_ours(case):
    values, given = reference(case)["values"], Inputs(case)
    theirs = {name: value for name, value in values["params"].items() if name in ("rho", "lambda")}
    if "phi" in values["params"]:
        theirs["theta"] = (1 + given.table[given.about["time"]].nunique() * values["params"]["phi"]) ** -0.5
    exact = ("params", "llf", "sigma2", "resid", "r2", "impacts") if not is_lower_peak(case) else ("params", "llf")
    measured = [gap for gap in gaps(case, stopped_at=theirs) if gap.quantity in exact]
    assert max(gap.size for gap in measured) < 1e-8
    if "llf" in values:
        assert given.fit().llf - values["llf"]["0"] > (1 if is_lower_peak(case) else -1e-8)


@over([case for case in CASES if case.suite == "sur_spsur" and case.spec["estimator"] == "sur"])
def test_system_equals_the_dense_likelihood_at_spsurs_estimates_and_is_higher_at_ours(case):
    values, given = reference(case)["values"], Inputs(case)
    fit = given.sur(**given.options)
    spatial = [term for kind in ("rho", "lambda") for term in fit.terms if term[1] == kind]
    theirs = dict(zip(spatial, list(values["coefficients"].values())[-len(spatial) :], strict=True))
    at_theirs = given.sur(**given.options, fixed=theirs).llf
    assert at_theirs == pytest.approx(values["dense_llf_at_estimates"]["0"], rel=1e-9)
    assert fit.llf > at_theirs > values["llf"]["0"]


@pytest.mark.parametrize("suite", SUITES)
def test_fixture_is_the_drivers_and_is_current(suite):
    fixture = load_fixture(suite)
    assert fixture["digest"] == digest(fixture["cases"])
    assert list(fixture["cases"]) == [case.name for case in cases_of(suite)]
    for case in cases_of(suite):
        assert (reference(case)["spec"], reference(case)["inputs"]) == (digest(case.spec), case.input_hashes())
        assert reference(case)["calls"]


def test_every_public_estimator_has_a_reference_case():
    public = {
        name for name in sp.__all__ if getattr(getattr(sp, name), "__module__", "").startswith("spreplicate.models")
    }
    assert public == set(ESTIMATORS)
    assert public | {"bootstrap", "bootstrap_test"} <= {case.spec["estimator"] for case in CASES}


@pytest.mark.parametrize("pattern", NOT_COMPARED)
def test_every_listed_difference_concerns_a_case(pattern):
    addresses = (f"{case.suite}:{case.name}:{quantity}:" for case in CASES for quantity in reference(case)["values"])
    assert any(fnmatch(address, pattern) for address in addresses)


def test_the_check_sees_a_moved_value_and_a_hand_edit():
    stored = load_fixture("robust")
    changed = copy.deepcopy(stored)
    values = next(iter(changed["cases"].values()))["values"]["params"]
    assert differences(stored, changed) == []
    values["INC"] *= 1 + 1e-12
    assert "changed after" in differences(changed, stored)[0]
    values["INC"] *= 1.001
    assert "params INC" in differences(stored, changed)[0]
