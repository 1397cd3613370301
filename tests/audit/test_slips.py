from unittest import mock

import numpy as np
import pytest

import spreplicate as sp
from benchmarks import slips
from spreplicate.audit import audit, export
from spreplicate.audit.compute.fitting import Fitter
from spreplicate.audit.judge.places.screened import Screened
from spreplicate.numerics.misfit import Products, Sweep
from tests.audit.support import audited, not_right, table_of, write_study
from tests.support import CRIME


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "estimator", "kind"),
    [
        ("50", "sar", "value"),
        ("30 x 6", "sem", "value"),
        ("25", "sdm", "exchange"),
        ("50", "sem", "link added"),
        ("30 x 6", "sac", "link lost"),
        ("25", "sem", "one-sided"),
        ("50", "sem", "unit"),
        ("50", "sdm", "column"),
        ("25", "sar", "weights"),
    ],
)
def test_a_planted_slip_is_located(design, estimator, kind):
    assert slips.outcome(design, estimator, kind, 1) == "located"


@pytest.mark.slow
def test_a_link_is_located_although_an_early_stop_mimics_it():
    assert slips.outcome("25", "sar", "one-sided", 20_001) == "located"


@pytest.mark.slow
@pytest.mark.parametrize("kind", slips.NO_SLIP)
def test_a_table_without_a_slip_is_given_no_place(kind):
    assert slips.outcome("25", "sem", kind, 1) in ("nothing", "too few")


def mistyped(columbus, *rows):
    data = columbus[0].copy()
    data.loc[list(rows), "INC"] += 10
    return sp.sem(CRIME, data, columbus[1], id="POLYID")


@pytest.mark.slow
def test_the_value_and_the_slip_of_the_hand_are_named_and_exported(tmp_path, columbus):
    given, unit = columbus[0].loc[0, ["INC", "POLYID"]]
    study = audited(tmp_path, table_of(mistyped(columbus, 0)), estimator="sem")
    (finding,) = study.findings
    assert f"INC of POLYID {unit:g} is {given + 10:g}, where the data have {given:g}" in finding.title
    assert "one digit" in finding.text and set(not_right(study).values()) == {"explained"}
    copies = export(tmp_path, tmp_path / "check.R")[1:]
    assert any(f"{given + 10:g}" in file.read_text() for file in copies)


@pytest.mark.slow
def test_two_mistyped_values_are_both_located(tmp_path, columbus):
    fit = mistyped(columbus, 3, 40)
    rows = table_of(fit, ".7f") | {("loglik", ""): f"{fit.llf:.6f}"}
    (finding,) = audited(tmp_path, rows, estimator="sem").findings
    assert sorted(finding.key.split("+")) == sorted(f"value=INC:POLYID {columbus[0].POLYID[i]}" for i in (3, 40))


@pytest.mark.slow
def test_too_few_digits_name_no_place(tmp_path, columbus):
    study = audited(tmp_path, table_of(mistyped(columbus, 0), ".2f", ["coef"]), estimator="sem")
    assert not any(finding.key.startswith("value=") for finding in study.findings)
    assert any("too few digits" in note for note in study.notes)


@pytest.mark.slow
def test_a_regressor_that_the_table_leaves_out_is_named(tmp_path, columbus):
    rows = table_of(sp.sar(f"{CRIME} + X", *columbus, id="POLYID"))
    study = audited(tmp_path, {cell: text for cell, text in rows.items() if cell[1] != "X"})
    assert [finding.key for finding in study.findings] == ["regressor=X"]


@pytest.mark.slow
def test_a_number_under_another_label_is_named(tmp_path, columbus):
    fit = sp.sar(CRIME, *columbus, id="POLYID")
    study = audited(tmp_path, table_of(fit) | {("aic", ""): f"{fit.bic:.4f}"})
    assert not_right(study) == {("aic", ""): "explained"} and "is bic" in study.findings[0].title


@pytest.mark.slow
def test_another_number_of_nearest_neighbours_is_named(tmp_path, columbus):
    data = columbus[0]
    audited(
        tmp_path, table_of(sp.sar(CRIME, data, sp.knn_weights(data[["X", "Y"]].to_numpy(), 6))), top="search_budget = 0"
    )
    text = (tmp_path / "study.toml").read_text().replace("search_budget = 0", "")
    (tmp_path / "study.toml").write_text(
        text.replace("file = 'queen.gal'", "build = 'knn'\nk = 4\ncoordinates = ['X', 'Y']")
    )
    assert [finding.key for finding in audit(tmp_path).studies[0].findings] == ["k=6"]


@pytest.mark.parametrize("sweep", [Sweep(), Sweep(1.0, True), Sweep(0.6)])
def test_the_update_of_the_products_is_exact(columbus, sweep):
    generator, w = np.random.default_rng(0), columbus[1].sparse
    columns, weights, change = (
        generator.normal(size=(3, 49, 4)),
        np.array([-0.5, 0.2, -0.3, 1]),
        generator.normal(size=4),
    )
    changed = columns.copy()
    changed[1, 7] += change
    before, after = (Products(own, weights, sweep, w, w, 0.4) for own in (columns, changed))
    moves = before.moves(change[None, None], np.array([7]), np.array([1]))
    np.testing.assert_allclose(before.gram[-1] + (before.linear(moves) + before.quadratic(moves))[0], after.gram[-1])


@pytest.mark.slow
def test_on_a_costly_sample_a_pair_of_causes_survives_the_screen(tmp_path, columbus, monkeypatch):
    monkeypatch.setattr("spreplicate.audit.judge.prescreen.COSTLY_UNITS", 10)
    rows = table_of(sp.sar(f"{CRIME} - 1", columbus[0], columbus[1].with_style("B"), id="POLYID"))
    study = audited(tmp_path, rows)
    assert {finding.key for finding in study.findings} == {"style=B", "intercept=false"}
    assert study.searches[0].fits < 80 < study.searches[0].pairs


@pytest.mark.slow
def test_on_a_costly_sample_no_pair_is_fitted_that_lacks_the_printed_rho(tmp_path, columbus, monkeypatch):
    monkeypatch.setattr("spreplicate.audit.judge.prescreen.COSTLY_UNITS", 10)
    rows = table_of(sp.s2sls(CRIME, columbus[0], columbus[1].with_style("B"), id="POLYID"))
    with mock.patch.object(Fitter, "_fit", autospec=True, side_effect=Fitter._fit) as fit:
        audited(tmp_path, rows | {("coef", "INC"): "-0.61234"})
    recipes = [call.args[1] for call in fit.call_args_list]
    paired = {own.model.estimator for own in recipes if own.sample.style != "W" or own.sample.transpose}
    assert "sar" in paired and not paired & {"sma", "mess", "car", "gm_error"}


def test_one_moved_link_gives_the_constants_of_yasins_second_matrix():
    data, w = sp.load_example("central_java")
    position = {
        name: list(map(str, w.ids)).index(str(code)) for name, code in zip(data["name"], data["code"], strict=True)
    }
    links = w.with_style("B").to_dense()
    for pair, weight in ((("Purbalingga", "Tegal"), 0), (("Magelang", "Klaten"), 1)):
        i, j = (position[name] for name in pair)
        links[i, j] = links[j, i] = weight
    moved = links / links.sum(axis=1, keepdims=True)
    s1, s2 = np.sum((moved + moved.T) ** 2) / 2, np.sum((moved.sum(axis=0) + 1) ** 2)
    assert (f"{s1:.5f}", f"{s2:.4f}") == ("18.64242", "151.0178")  # Yasin et al. (2020), example 1.2c


@pytest.mark.slow
def test_two_lost_links_are_both_located(tmp_path, columbus):
    data, w = columbus
    links = w.with_style("B").to_dense()
    lost = [tuple(pair) for pair in np.argwhere(np.triu(links))[[10, 90]]]
    for i, j in lost:
        links[i, j] = links[j, i] = 0
    fit = sp.sar(CRIME, data, sp.Weights.from_matrix(links, w.index), id="POLYID")
    (finding,) = audited(tmp_path, table_of(fit, ".7f") | {("loglik", ""): f"{fit.llf:.6f}"}).findings
    assert set(finding.key.split("+")) == {f"link={w.ids[i]}-{w.ids[j]}:lost" for i, j in lost}


@pytest.mark.slow
def test_the_screen_of_a_link_is_exact_where_it_enters_both_filters(tmp_path, columbus, monkeypatch):
    data, w = columbus
    links, shortlisted, likeliest = w.with_style("B").to_dense(), [], Screened.likeliest
    links[0, 1] = links[1, 0] = 0

    def recorded(*arguments):
        shortlisted.extend(found := list(likeliest(*arguments)))
        return found

    monkeypatch.setattr(Screened, "likeliest", recorded)
    fit = sp.sac(CRIME, data, sp.Weights.from_matrix(links, w.index), id="POLYID")
    (finding,) = audited(tmp_path, table_of(fit, ".7f"), estimator="sac").findings
    assert finding.key == f"link={w.ids[0]}-{w.ids[1]}:lost"
    assert min(suspect.misfit for suspect in shortlisted) < 0.1


@pytest.mark.slow
def test_a_rescaled_column_is_named_though_its_slope_has_one_digit_left(tmp_path, columbus):
    fit = sp.sar(CRIME, columbus[0].assign(HOVAL=1000 * columbus[0]["HOVAL"]), columbus[1], id="POLYID")
    assert [finding.key for finding in audited(tmp_path, table_of(fit, ".4f")).findings] == ["scale=HOVAL:3"]


@pytest.mark.slow
def test_a_slip_is_located_beside_another_method_that_it_hides(tmp_path, columbus):
    data = columbus[0].copy()
    data.loc[5, "HOVAL"] += 3
    fit = sp.sem(CRIME, data, columbus[1].with_style("B"), id="POLYID")
    study = audited(tmp_path, table_of(fit) | {("loglik", ""): f"{fit.llf:.4f}"}, estimator="sem")
    assert {finding.key for finding in study.findings} == {"style=B", f"value=HOVAL:POLYID {data.POLYID[5]}"}


@pytest.mark.slow
@pytest.mark.parametrize(("style", "key"), [("W", "value=INC:POLYID 1"), ("B", "style=B")])
def test_where_errors_are_slow_a_slip_is_sought_first_and_a_method_is_still_found(
    tmp_path, columbus, monkeypatch, style, key
):
    monkeypatch.setattr("spreplicate.audit.judge.screening.DENSE_LIMIT", 10)
    data = columbus[0].copy()
    data.loc[0, "INC"] += style == "W"
    study = audited(tmp_path, table_of(sp.sar(CRIME, data, columbus[1].with_style(style), id="POLYID")))
    assert [finding.key for finding in study.findings] == [key]
    assert any(record.fits for record in study.searches) == (style == "B")


@pytest.mark.slow
def test_a_model_with_few_digits_shares_the_slip_of_another(tmp_path, columbus):
    fit = mistyped(columbus, 0)
    second = "[models.short]\nestimator = 'sem'\nformula = 'CRIME ~ INC + HOVAL'"
    write_study(tmp_path, table_of(fit), estimator="sem", model=second)
    with (tmp_path / "claims.csv").open("a") as file:
        file.writelines(f"short,coef,{term},{value:.2f}\n" for term, value in fit.params.items())
    study = audit(tmp_path).studies[0]
    assert len(study.findings) == 1 and study.counts["mismatch"] == 0
    assert any(result.claim.model == "short" and result.verdict == "explained" for result in study.claims)


@pytest.mark.slow
@pytest.mark.parametrize(("assumed", "keys"), [("[]", ["log=INC"]), ("['formula']", [])])
def test_a_logged_column_is_no_finding_where_the_labels_columns_are_assumed(tmp_path, columbus, assumed, keys):
    fit = sp.ols(CRIME, columbus[0].assign(INC=np.log(columbus[0]["INC"])))
    rows = {(quantity, term.replace("INC", "X1")): text for (quantity, term), text in table_of(fit).items()}
    study = audited(tmp_path, rows, estimator="ols", model=f"terms = {{ X1 = 'INC' }}\nassumed = {assumed}")
    assert [finding.key for finding in study.findings] == keys and study.counts["mismatch"] == 0
