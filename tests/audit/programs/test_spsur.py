import pytest

from tests.audit.programs.panel_runs import check_both_ways

FORMULAS = ["CRIME ~ INC + X", "HOVAL ~ INC + Y"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "model"), [("spsur_sim", {}), ("spsur_sem", {"spatial": "error"})])
def test_right_output_passes_and_altered_numbers_do_not(tmp_path, name, model):
    check_both_ways(tmp_path, name, [("se", "2:INC")], estimator="sur", formulas=FORMULAS, **model)
