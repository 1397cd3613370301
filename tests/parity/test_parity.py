import copy
from fnmatch import fnmatch

import pytest

import spreplicate as sp
from r_reference.cases import SUITES, cases_of, digest
from r_reference.common import Inputs
from r_reference.stored import differences, load_fixture, sealed
from r_reference.tolerances import AT_ESTIMATES, LOWER_PEAKS, NOT_COMPARED, is_compared
from spreplicate.rcode.releases import CHANGES, is_at_least
from spreplicate.registry import ESTIMATORS
from tests.parity.gaps import gaps

CASES = [case for suite in SUITES for case in cases_of(suite)]
pytestmark = pytest.mark.filterwarnings("ignore::spreplicate.SpreplicateWarning")


def over(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: f"{case.suite}:{case.name}")


def reference(case):
    return load_fixture(case.suite)[case.name]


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
    fit = given.sur(spatial=given.options["spatial"])
    spatial = [term for kind in ("rho", "lambda") for term in fit.terms if term[1] == kind]
    theirs = dict(zip(spatial, list(values["coefficients"].values())[-len(spatial) :], strict=True))
    at_theirs = given.sur(spatial=given.options["spatial"], fixed=theirs).llf
    assert at_theirs == pytest.approx(values[AT_ESTIMATES]["0"], rel=1e-9)
    assert fit.llf > at_theirs > values["llf"]["0"]


@pytest.mark.parametrize("suite", SUITES)
def test_fixture_is_the_drivers_and_is_current(suite):
    assert list(load_fixture(suite)) == [case.name for case in cases_of(suite)]
    for case in cases_of(suite):
        assert reference(case) == sealed(reference(case))
        assert (reference(case)["spec"], reference(case)["inputs"]) == (digest(case.spec), case.input_hashes())
        assert reference(case)["calls"]


def test_every_public_estimator_has_a_reference_case():
    public = {
        name for name in sp.__all__ if getattr(getattr(sp, name), "__module__", "").startswith("spreplicate.models")
    }
    assert public == set(ESTIMATORS)
    assert public | {"bootstrap", "bootstrap_test"} <= {case.spec["estimator"] for case in CASES}


@pytest.mark.parametrize("pattern", NOT_COMPARED)
def test_every_number_left_out_is_compared_in_another_case_of_the_same_model(pattern):
    instead = NOT_COMPARED[pattern]
    quantities = ((case, name) for case in CASES for name in reference(case)["values"] if name != AT_ESTIMATES)
    left_out = [(case, name) for case, name in quantities if fnmatch(f"{case.suite}:{case.name}:{name}:", pattern)]
    assert left_out
    for case, quantity in left_out:
        twin = next(other for other in cases_of(instead.suite) if other.name == case.name + instead.suffix)
        assert is_compared(f"{twin.suite}:{twin.name}:{quantity}:")
        assert reference(twin)["values"][quantity].keys() == reference(case)["values"][quantity].keys()


@pytest.mark.parametrize("change", CHANGES.values(), ids=list(CHANGES))
def test_both_sides_of_a_release_are_stored_and_differ(change):
    earlier = [case for case in CASES if case.before == {change.package: change.version}]
    assert earlier
    for case in earlier:
        old, new = reference(case), load_fixture(case.suite)[f"{case.name}/from={change.package}-{change.version}"]
        versions = [dict(part.split() for part in own["versions"].split(", "))[change.package] for own in (old, new)]
        assert [is_at_least(version, change.version) for version in versions] == [False, True]
        assert differences(f"{case.suite}:{case.name}", old, new)


def test_a_case_runs_only_where_its_packages_and_release_are():
    old, new = (case for case in cases_of("weights") if "columbus/island/style=S" in case.name)
    assert [bool(case.unmet_need({"spdep": "1.2-7"})) for case in (old, new)] == [False, True]
    assert [bool(case.unmet_need({"spdep": "1.3-10"})) for case in (old, new)] == [True, False]
    assert old.unmet_need({"spdep": None}) == "R lacks spdep"


def test_the_check_sees_a_moved_value_and_a_hand_edit():
    name, stored = next(iter(load_fixture("robust").items()))
    changed, address = copy.deepcopy(stored), f"robust:{name}"
    assert differences(address, stored, changed) == []
    changed["values"]["params"]["INC"] *= 1 + 1e-12
    assert differences(address, stored, changed) == []
    assert "changed after" in differences(address, changed, None)[0]
    changed["values"]["params"]["INC"] *= 1 + 1e-5
    assert "params INC" in differences(address, stored, changed)[0]
