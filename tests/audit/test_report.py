import pickle
import re

import pytest

import spreplicate as sp
from spreplicate.audit import audit
from spreplicate.audit.compute.quantities import QUANTITIES
from spreplicate.audit.read.claims import Claim
from spreplicate.audit.report.words import in_words
from tests.audit.support import COLUMBUS, table_of, write_study
from tests.support import CRIME, quietly

pytestmark = quietly


@pytest.fixture(scope="module")
def two_causes(tmp_path_factory):
    """Binary weights, one flipped sign and one wrong number, printed with Stata's standard errors."""
    data, binary = sp.read_table(COLUMBUS / "columbus.csv"), sp.read_weights(COLUMBUS / "queen.gal").with_style("B")
    rows = table_of(sp.sar(CRIME, data, binary, id="POLYID", vcov="observed"))
    rows |= {("z", "INC"): rows["z", "INC"].lstrip("-"), ("se", "HOVAL"): "0.55555"}
    return audit(write_study(tmp_path_factory.mktemp("study"), rows))


def test_the_report_opens_with_the_program_the_extent_and_the_conclusions(two_causes):
    program, extent, conclusions = two_causes.studies[0].summary
    assert "Stata" in program and "Of 12 numbers, 0 follow" in extent and "1 remains unexplained" in extent
    assert "changes in 1 number" in conclusions and "the z of INC" in conclusions
    text = " ".join(str(two_causes.summary()).split())
    assert text.index(program) < text.index("1. ") and extent in two_causes.to_html()


def test_each_number_stands_under_one_finding_with_rho_first(two_causes):
    findings = {finding.key: finding for finding in two_causes.studies[0].findings}
    assert {key: finding.numbers for key, finding in findings.items()} == {"style=B": 10, "sign": 1, "mismatch": 1}
    shown = [row[0] for row in findings["style=B"].table.rows]
    assert shown[0] == "ρ (m)" and not any("intercept" in label for label in shown)


def test_a_result_can_be_pickled(two_causes):
    assert pickle.loads(pickle.dumps(two_causes)).to_dict() == two_causes.to_dict()


def test_every_quantity_has_words():
    words = {name: in_words(Claim.of("m", name, "x", "1", "", "")) for name in QUANTITIES}
    assert [name for name, text in words.items() if re.search(r"_|\blm\b|\bse\b|\bboot\b", text)] == []
    assert in_words(Claim.of("m", "boot_mean", "lm_lag", "1", "", "")) == "the bootstrap mean of the LM lag test"


def test_numbers_that_were_not_read_are_counted_and_listed(tmp_path):
    (tmp_path / "out.txt").write_text(
        "Variable Coefficient\nINC -1.0487\nHOVAL -0.2663\n\nVuong's statistic was 1.2345.\n"
    )
    report = audit(write_study(tmp_path, {}, model="output = 'out.txt'"))
    assert report.studies[0].summary[-1] == "1 more number was not checked, in out.txt, line 5."
    assert "1.2345" in report.summary() and "1.2345" in report.to_html()
    assert report.to_dict()["studies"][0]["unread"][0]["line"] == 5
