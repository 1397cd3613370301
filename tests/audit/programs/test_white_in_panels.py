"""White's errors under fixed effects, as programs give them on demeaned data and with dummies."""

import pandas as pd
import pytest

import spreplicate as sp
from tests.audit.programs.panel_runs import audit_numbers
from tests.support import SMOKING, STUDIES

NAMES = ["log_p", "log_pn", "log_y"]


def rows_of(form, vcov):
    data = pd.read_csv(STUDIES / "avidati2009/cigarette.csv")
    if form == "dummies":
        fit = sp.ols(f"{SMOKING} + C(state)", data, vcov=vcov)
    else:
        columns = ["log_c", *NAMES]
        fit = sp.ols(f"{SMOKING} - 1", data[columns] - data.groupby("state")[columns].transform("mean"), vcov=vcov)
    return [
        (quantity, name, f"{values[name]:.6f}")
        for quantity, values in (("coef", fit.params), ("se", fit.bse))
        for name in NAMES
    ]


@pytest.mark.parametrize("form", ["demeaned", "dummies"])
@pytest.mark.parametrize(("vcov", "stated"), [("HC1", {"vcov": "HC1"}), ("HC3", {})])
def test_both_forms_are_reproduced(tmp_path, form, vcov, stated):
    study = audit_numbers(tmp_path, rows_of(form, vcov), estimator="ols", effects="unit", **stated)
    assert {result.verdict for result in study.claims} == {"match"}


def test_the_demeaned_form_needs_no_search(tmp_path):
    study = audit_numbers(tmp_path, rows_of("demeaned", "HC1"), budget=0, estimator="ols", effects="unit", vcov="HC1")
    assert {result.verdict for result in study.claims} == {"match"}
