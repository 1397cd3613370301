"""The exported script has R build its own design, and so can tell when ours is wrong."""

import numpy as np
import pytest

import spreplicate as sp
from spreplicate.audit import audit, export
from spreplicate.models import checks
from tests.audit.test_export import assert_r_agrees, r_has, study_of
from tests.models.test_regimes import DATA, HOLED, PANEL, SECTION, W
from tests.support import close, needs_r, quietly

pytestmark = quietly


def study(folder, models, data=DATA, cells=(), **shared):
    data.to_csv(folder / "d.csv", index=False)
    W.write(folder / "w.gal")
    shared = {"data": "d.csv", "weights": "w.gal", "id": "unit", "formula": "y ~ x"} | shared
    return study_of(folder, models, cells, **shared)


def checked(folder):
    """Every model is compared, and agrees. The tests that splm gives of plm's fits may be missing."""
    found = audit(folder, check_in_r=True).studies[0]
    assert [note for note in found.in_r.notes if r_has("splm") or "lacks the package splm" not in note] == []
    assert found.in_r.agreeing == found.in_r.compared
    assert {claim.model for claim in found.in_r.stated} == {result.claim.model for result in found.claims}
    return found.in_r


@pytest.mark.slow
def test_the_script_holds_the_formula_and_not_our_columns(tmp_path):
    models = {"m": {"estimator": "ols", "regimes": "of_units", "effects": "unit", "time": "period"}}
    text = export(study(tmp_path, models), tmp_path / "check.R")[0].read_text(encoding="ascii")
    assert 'f <- coded(y ~ of_units + of_units:x, effects = c(".unit"))' in text


@needs_r
def test_r_keeps_the_regimes_constants_that_we_keep(tmp_path):
    pairs = [("of_units", "unit"), ("of_periods", "unit"), ("of_units", "time"), ("switching", "twoway")]
    pairs += [("crossed", "unit"), ("crossed", "twoway")]
    models = {f"{regimes} {effects}": {"regimes": regimes, "effects": effects} for regimes, effects in pairs}
    models["lagged"] = {"estimator": "slx", "regimes": "crossed", "effects": "unit"}
    models["random"] = {"regimes": "switching", "effects": "random"}
    cells = [("coef", "crossed[c]"), ("se", "switching[b]")]
    check = checked(study(tmp_path, models, cells=cells, estimator="ols", time="period"))
    assert {("crossed unit", "coef"), ("switching twoway", "se")} <= {(c.model, c.quantity) for c in check.stated}


@needs_r
def test_r_differs_when_we_drop_a_constant_that_the_effects_do_not_absorb(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "_without_absorbed_regimes", lambda design, _: design.without(*design.constants))
    models = {"m": {"estimator": "ols", "regimes": "of_periods", "effects": "unit", "time": "period"}}
    check = audit(study(tmp_path, models, cells=[("coef", "of_periods[b]:x")]), check_in_r=True).studies[0].in_r
    assert any("R DIFFERS" in note for note in check.notes)
    assert [beside.agrees for claim, beside in check.stated.items() if claim.quantity == "coef"] == [False]


@needs_r
def test_r_agrees_on_the_measures_and_tests_of_regimes_and_case_weights(tmp_path):
    models = {
        "plain": {"estimator": "ols"},
        "weighted": {"estimator": "ols", "case_weights": "size"},
        "no constant": {"estimator": "ols", "formula": "y ~ 0 + x"},
        "lagged": {"estimator": "slx"},
        "square": {"estimator": "sar", "formula": "y ~ x + I(x^2)"},
        "error": {"estimator": "sem"},
        "instruments": {"estimator": "s2sls"},
        "binary instruments": {"estimator": "gs2sls", "style": "B"},
    }
    folder = study(tmp_path, models, SECTION, [("total", "of_units[b]:x")], regimes="of_units")
    confirmed = {(claim.model, claim.quantity) for claim in assert_r_agrees(folder).in_r.stated}
    assert {(model, name) for model in ("plain", "weighted") for name in ("r2", "adj_r2", "f", "moran_z")} <= confirmed
    assert ("square", "total") in confirmed


@needs_r
def test_r_codes_interactions_without_their_margins_as_we_do(tmp_path):
    sides = ["a:b", "0 + a:b", "x:a + x:b", "x + x:a:b", "0 + x:a + b", "a:b + a:c", "a * b * x", "b:x + a + x:size"]
    data = DATA.rename(columns={"of_units": "a", "switching": "b", "of_periods": "c"})
    models = {right: {"formula": f"y ~ {right}"} for right in sides}
    folder = study(tmp_path, models, data.drop(columns="unit"), estimator="ols", weights=None, id=None)
    assert_r_agrees(folder)


@needs_r
def test_r_gives_our_unbalanced_fits_in_every_style(tmp_path):
    holed = DATA[(DATA.index % 7 > 0) & (DATA["unit"] != W.ids[3])]
    models = {style: {"style": style} for style in ("W", "B", "C", "U", "S", "minmax", "spectral")}
    models |= {"transposed": {"transpose": True}, "regimes": {"regimes": "switching", "estimator": "sdm"}}
    models["linear"] = {"regimes": "crossed", "estimator": "ols", "effects": "twoway"}
    assert_r_agrees(study(tmp_path, models, holed, estimator="sar", effects="unit", time="period", **HOLED))


@pytest.mark.parametrize("style", ["C", "U", "minmax", "spectral"])
def test_a_style_that_scales_all_links_alike_only_scales_rho_in_an_unbalanced_panel(style):
    holed, binary = DATA[np.arange(len(DATA)) % 7 > 0], W.with_style("B")
    plain, scaled = (
        sp.sar("y ~ x", holed, w, **PANEL, **HOLED, effects="unit") for w in (binary, binary.with_style(style))
    )
    close([scaled.llf, scaled.rho * binary.with_style(style).sparse.max()], [plain.llf, plain.rho], 1e-6)
