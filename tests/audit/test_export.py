"""The export to R. The tests that run a script need Rscript, which CI installs."""

import json
import re
import shutil
import subprocess
from functools import cache

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from spreplicate.audit import audit, export
from spreplicate.audit.compute import quantities
from spreplicate.rcode.text import comment, literal
from tests.audit.support import COLUMBUS, not_right, table_of, write_study
from tests.support import CRIME, INPUTS, SMOKING, STUDIES, needs_r, quietly, save

pytestmark = quietly
OF_A_FIT = (
    "loglik aic bic r2 adj_r2 sigma2 sse n n_params f f_p lr lr_p wald lm_residual_p nagelkerke moran_z moran_p lm_lag "
    "robust_lm_error_p sarma breusch_pagan_p durbin_watson shapiro_wilk ks resid_q1 resid_median s0 s1 s2 links scale "
    "sigma2_mu df_resid rmse mae mape glejser glejser_p resid_skewness sigma2_time honda_time lm_effects_twoway "
    "breusch_godfrey"
)


@cache
def r_has(package):
    return subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode == 0


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(own)}" for key, own in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def study_of(folder, models, cells=(), **shared):
    """Every claim prints 1, which no search explains: what matters here is R's value beside ours."""
    cells = [*((quantity, "") for quantity in OF_A_FIT.split()), *cells]
    rows = [(name, *cell, "1.00000") for name in models for cell in cells]
    save(folder / "claims.csv", [("model", "quantity", "term", "printed"), *rows])
    shared = {"data": "columbus.csv", "weights": "queen.gal", "id": "POLYID", "formula": CRIME} | shared
    lines = ["schema = 1", 'claims = "claims.csv"', "search_budget = 0", "[models]"]
    for name, own in models.items():
        lines.append(f"{toml(name)} = {toml({key: value for key, value in (shared | own).items() if value})}")
    (folder / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    for name in ("columbus.csv", "queen.gal"):
        shutil.copy(COLUMBUS / name, folder)
    return folder


def assert_r_agrees(folder, copied=()):
    """R computes numbers of every model, all of them ours, and reads the study's own files but for those named."""
    study = audit(folder, check_in_r=True).studies[0]
    check = study.in_r
    copies = [note for note in check.notes if note.startswith("R read copies")]
    assert [note for note in check.notes if note not in copies] == []
    assert sorted(re.findall(r"[\w-]+\.[a-z]{3,}", "".join(copies))) == sorted(copied)
    assert check.agreeing == check.compared
    assert {claim.model for claim in check.stated} == {result.claim.model for result in study.claims}
    return study


@needs_r
def test_r_gives_our_numbers_for_each_estimator_of_a_cross_section(tmp_path):
    shutil.copy(INPUTS / "columbus_knn.gal", tmp_path)
    models = {name: {"estimator": name} for name in ("ols", "slx", "sar", "sdm", "sem", "sdem", "sac", "ols_wy")}
    models |= {name: {"estimator": name} for name in ("s2sls", "gs2sls", "gm_error", "robust")}
    models |= {
        "some lags": {"estimator": "sdm", "durbin": ["INC"]},
        "binary lags": {"estimator": "sdm", "style": "B"},
        "no constant": {"estimator": "slx", "formula": "CRIME ~ 0 + INC + HOVAL"},
        "two matrices": {"estimator": "sac", "m": "columbus_knn.gal"},
        "white": {"estimator": "ols", "vcov": "HC3", "alternative": "two-sided"},
        "robust 2sls": {"estimator": "s2sls", "vcov": "HC0", "spatial_instruments": ["WX"]},
        "huber": {"estimator": "robust", "model": "slx", "psi": "huber", "c": 1.2},
        "columns": {"estimator": "describe", "formula": None, "moran_method": "normality"},
        "system": {"estimator": "sur", "formula": None, "formulas": ["CRIME ~ INC + X", "HOVAL ~ INC + Y"]},
    }
    cells = [(quantity, "INC") for quantity in ("coef", "t", "p", "chi2", "total", "indirect", "q3", "moran_z", "sd")]
    study = assert_r_agrees(study_of(tmp_path, models, [*cells, ("se", "HOVAL:Y")]))
    confirmed = {(claim.model, *claim.cell) for claim in study.in_r.stated}
    assert {("sdm", "total", "INC"), ("columns", "moran_z", "INC"), ("system", "se", "HOVAL:Y")} <= confirmed
    assert {("ols", "sarma", ""), ("sem", "lr_p", ""), ("s2sls", "chi2", "INC")} <= confirmed


@needs_r
def test_r_gives_our_numbers_for_any_formula(tmp_path):
    table = sp.read_table(COLUMBUS / "columbus.csv").assign(
        g=np.resize(["b", "T", "01 é"], 49), n=np.resize([3, 10], 49)
    )
    table.assign(**{"lag.INC": table["X"], "rho": table["Y"], "T": table["X"] ** 2}).to_csv(
        tmp_path / "d.csv", index=False
    )
    formulas = [
        "log(CRIME) ~ I(-INC^2 / (1 + HOVAL)) + sqrt(HOVAL) + I(INC > 12) + scale(X) + center(Y)",
        "zscore(log(CRIME)) ~ zscore(INC) + scale(log(HOVAL))",
        "CRIME ~ poly(INC, 2) + g * HOVAL + C(n)",
        "CRIME ~ 0 + g:C(n) + INC:HOVAL",
        "CRIME ~ C(n):g + lag.INC + I(rho) + T",
    ]
    models = {f"f{i}": {"estimator": "sar", "formula": formula} for i, formula in enumerate(formulas)}
    models["lagged"] = {"estimator": "sdm", "formula": "CRIME ~ g + log(INC)", "levels": "dictionary"}
    models["based"] = {"estimator": "ols", "formula": "CRIME ~ g + n", "base_levels": {"g": "b", "n": "10"}}
    cells = [(quantity, "zscore(log(INC))") for quantity in ("max", "kurtosis", "iqr", "moran_z")]
    check = assert_r_agrees(study_of(tmp_path, models, cells, data="d.csv")).in_r
    assert check.compared > 200 and set(cells) <= {claim.cell for claim in check.stated}


@needs_r
def test_r_reads_and_scales_each_kind_of_weights(tmp_path):
    table, w = sp.read_table(COLUMBUS / "columbus.csv"), sp.read_weights(COLUMBUS / "queen.gal")
    table.sample(frac=1, random_state=1).to_csv(tmp_path / "mixed.csv", sep=";", decimal=",", index=False)
    table.assign(INC=table["INC"].where(table.index != 4)).to_csv(tmp_path / "gap.csv", index=False)
    for name in ("columbus.geojson", "columbus_island.gal", "columbus_shuffled.gal"):
        shutil.copy(INPUTS / name, tmp_path)
    decaying = sp.distance_weights(table[["X", "Y"]], 6, power=1, style="raw")
    decaying.write(tmp_path / "w.gwt")
    decaying.write(tmp_path / "w.csv")
    np.savetxt(tmp_path / "bare.txt", w.with_style("B").to_dense(), "%d", "\t")
    save(tmp_path / "list.csv", [(unit, ", ".join(others)) for unit, others in w.neighbours.items()])
    models = {
        style: {"style": style, "weights": "w.csv"} for style in ("W", "B", "C", "U", "minmax", "spectral", "raw")
    }
    models |= {
        "by id": {"data": "mixed.csv"},
        "by position": {"data": "mixed.csv", "match": "position", "weights": "columbus_shuffled.gal"},
        "in the file's order": {"id": None, "weights": "columbus_shuffled.gal", "weights_order": "file"},
        "dropped": {"data": "gap.csv", "missing": "drop"},
        "transposed": {"transpose": True, "data": "gap.csv", "missing": "drop"},
        "islands": {"weights": "columbus_island.gal", "islands": "allow", "style": "S"},
        "map": {"weights": "columbus.geojson"},
        "distances": {"weights": "w.gwt", "values": "inverse"},
        "bare matrix": {"weights": "bare.txt"},
        "nearest": {"weights": None, "build": "knn", "k": 3, "coordinates": ["X", "Y"], "data": "mixed.csv"},
        "decay": {"weights": None, "build": "power", "cutoff": 7, "coordinates": ["X", "Y"]},
        "list": {"weights": "list.csv"},
    }
    folder = study_of(tmp_path, models, [("coef", "rho")], estimator="sar")
    assert_r_agrees(folder, copied=["list.csv"])


@needs_r
def test_r_gets_a_copy_of_a_table_that_only_our_reader_understands(tmp_path):
    table = sp.read_table(STUDIES / "yasin2020/central_java.csv")[["code", "AHH", "RLS"]].iloc[::-1]
    shutil.copy(STUDIES / "yasin2020/queen.gal", tmp_path / "java.gal")
    rows = [["Tabel 4.1"], [], list(table), *table.to_numpy().tolist(), [], ["Sumber: BPS"]]
    save(tmp_path / "titled.xlsx", rows)
    table.assign(code=table["code"].map(lambda code: f"33.{code % 100:02}")).to_csv(
        tmp_path / "dotted.csv", index=False
    )
    models = {name: {"data": name} for name in ("titled.xlsx", "dotted.csv")}
    folder = study_of(tmp_path, models, estimator="sem", weights="java.gal", id="code", formula="AHH ~ RLS")
    assert_r_agrees(folder, copied=list(models))
    assert [file.name for file in export(folder, tmp_path / "a.R")] == ["a.R", "a-data-1.csv"]


@needs_r
def test_r_gets_the_rows_of_a_subset(tmp_path, columbus):
    columbus[0].assign(east=(columbus[0]["X"] > 36).astype(int)).to_stata(tmp_path / "sides.dta")
    model = {"estimator": "sar", "subset": {"east": 1}, "missing": "drop", "islands": "allow"}
    assert_r_agrees(study_of(tmp_path, {"east": model}, data="sides.dta"), copied=["sides.dta"])


@needs_r
@pytest.mark.parametrize(("ending", "package"), [("xlsx", "readxl"), ("dta", "haven"), ("gpkg", "sf")])
def test_r_reads_other_formats_itself(tmp_path, ending, package):
    import geopandas

    table, file = sp.read_table(COLUMBUS / "columbus.csv"), tmp_path / f"d.{ending}"
    if ending == "gpkg":
        geopandas.GeoDataFrame(table, geometry=geopandas.points_from_xy(table["X"], table["Y"]), crs=3857).to_file(file)
    else:
        table.to_excel(file, index=False) if ending == "xlsx" else table.to_stata(file)
    folder = study_of(tmp_path, {"m": {"estimator": "ols", "data": file.name}})
    if r_has(package):
        assert_r_agrees(folder)
    else:
        assert (
            f"Not computed for m: R lacks the package {package}."
            in audit(folder, check_in_r=True).studies[0].in_r.notes
        )


PANELS = {
    "plm": {
        **{effects: {"estimator": "slx", "effects": effects} for effects in ("pooled", "unit", "twoway", "random")},
        **{f"random {own}": {"estimator": "ols", "effects": "random", "components": own} for own in ("time", "twoway")},
        "clustered": {"estimator": "ols", "vcov": "cluster"},
        "likelihood": {"estimator": "ols", "effects": "random", "method": "ml"},
    },
    "splm": {
        "within": {"estimator": "sdm", "effects": "unit", "lee_yu": True},
        "two-way": {"estimator": "sem", "effects": "twoway", "demean_first": True},
        "random": {"estimator": "sac", "effects": "random", "error_form": "kkp", "vcov": "conditional"},
    },
}


@needs_r
@pytest.mark.parametrize("package", PANELS)
def test_r_fits_panels_or_says_which_package_it_lacks(tmp_path, package):
    shutil.copy(STUDIES / "avidati2009/us46_queen.gal", tmp_path)
    pd.read_csv(STUDIES / "avidati2009/cigarette.csv").iloc[::-1].to_csv(tmp_path / "c.csv", index=False)
    panel = {"data": "c.csv", "weights": "us46_queen.gal", "id": "state", "time": "year", "formula": SMOKING}
    check = audit(study_of(tmp_path, PANELS[package], [("se", "log_p")], **panel), check_in_r=True).studies[0].in_r
    assert [note for note in check.notes if r_has("splm") or "R lacks the package splm" not in note] == []
    assert check.agreeing == check.compared
    assert {claim.model for claim in check.stated} == (set(PANELS[package]) if r_has(package) else set())


def misaligned_study(folder):
    table, w = sp.read_table(COLUMBUS / "columbus.csv"), sp.read_weights(COLUMBUS / "queen.gal")
    table = table.sort_values("INC")
    table.to_csv(folder / "sorted.csv", index=False)
    fit = sp.sar(CRIME, table, w)
    return write_study(folder, table_of(fit), data="sorted.csv"), fit


@needs_r
def test_a_finding_is_confirmed_in_r_in_every_format(tmp_path, run):
    folder, fit = misaligned_study(tmp_path)
    result = audit(folder, check_in_r=True)
    study = result.to_dict()["studies"][0]
    assert [(finding["key"], finding["in_r"]) for finding in study["findings"]] == [("match=position", "confirmed")]
    rho = next(claim for claim in study["claims"] if (claim["quantity"], claim["term"]) == ("coef", "rho"))
    assert rho["in_r"] == {
        "recomputed": pytest.approx(0.4233254),
        "as_run": pytest.approx(fit.rho, 1e-5),
        "agrees": True,
    }
    assert "Confirmed in R" in result.to_html()
    assert "Confirmed in R" in " ".join(run("audit", folder, "--check-in-r")[1].split())


@needs_r
def test_a_wrong_number_of_ours_is_not_confirmed(tmp_path, monkeypatch):
    folder, _ = misaligned_study(tmp_path)
    right = quantities.QUANTITIES["se"]
    monkeypatch.setitem(quantities.QUANTITIES, "se", lambda outcome, term: 1.001 * right(outcome, term))
    study = audit(folder, check_in_r=True).studies[0]
    assert {finding.in_r for finding in study.findings} == {"differs"}
    assert "R differs from us" in study.summary[-1]


@needs_r
def test_the_script_holds_no_result_and_runs_from_anywhere_after_a_move(tmp_path, run):
    (tmp_path / "study").mkdir()
    folder, fit = misaligned_study(tmp_path / "study")
    assert run("export", folder, "--output", folder / "my check.R")[0] == 0
    script = folder.rename(tmp_path / "moved") / "my check.R"
    assert not re.search(r"\d\.\d{3}", script.read_text(encoding="ascii"))
    printed = subprocess.run(["Rscript", script], capture_output=True, text=True, check=True).stdout
    stated, as_run = (float(found) for found in re.findall(r"^rho +(\S+)", printed, re.M))
    assert (stated, as_run) == pytest.approx((0.4233254, fit.rho), rel=1e-5)


@needs_r
def test_users_text_stays_text(tmp_path):
    code = 'file.create("ran")'
    odd = [f'a"); {code}; ("', f'b\\"); {code} #', f"c\n{code}\n#é", f"d']]; {code}; x[['"]
    table = sp.read_table(COLUMBUS / "columbus.csv").rename(columns={"INC": odd[3], "POLYID": odd[0]})
    table.assign(g=np.resize(odd, 49)).to_csv(tmp_path / f"{odd[0]}.csv", index=False)
    models = {name: {"formula": f"CRIME ~ `{odd[3]}` + g"} for name in odd[:2]}
    folder = study_of(tmp_path, models, [("mean", odd[3])], estimator="ols", data=f"{odd[0]}.csv", id=odd[0])
    text = (folder / "study.toml").read_text(encoding="utf-8")
    (folder / "study.toml").write_text(f"title = {toml(odd[2])}\n{text}", encoding="utf-8")
    script, *_ = export(folder, folder / "check.R")
    done = subprocess.run(["Rscript", script], cwd=folder, capture_output=True, text=True, check=True)
    assert "Not computed" not in done.stdout
    assert done.stdout.count("(Intercept)") == 2
    assert not (folder / "ran").exists()


def test_text_is_escaped_to_ascii():
    assert literal('a"\\\n😀') == r'"a\"\\\U{a}\U{1f600}"'
    assert comment("one\ntwo\r\x1b") == r"# one two \U{1b}"


def test_without_r_the_report_says_so_and_keeps_its_verdicts(tmp_path, monkeypatch, columbus):
    monkeypatch.setenv("PATH", str(tmp_path))
    study = audit(write_study(tmp_path, table_of(sp.sar(CRIME, *columbus))), check_in_r=True).studies[0]
    assert study.passed
    assert study.summary[-1] == "No number could be checked in R."
    assert "Rscript was not found" in study.in_r.notes[0]


def test_the_script_never_replaces_an_input(tmp_path, run):
    folder, _ = misaligned_study(tmp_path)
    status, _, error = run("export", folder, "--output", folder / "sorted.csv")
    assert (status, "one of the inputs" in error) == (2, True)


@pytest.mark.slow
def test_what_r_lacks_is_said_in_the_script(tmp_path):
    models = {"book": {"estimator": "robust", "rules": "yasin2020"}, "part": {"estimator": "gs2sls", "stage": "first"}}
    text = export(study_of(tmp_path, models), tmp_path / "check.R")[0].read_text(encoding="ascii")
    assert "# R's function has no counterpart of rules = yasin2020." in text
    assert "# Not here: part. R's functions do not return the stages of a fit." in text


@pytest.mark.slow
def test_the_audit_allows_for_the_releases_of_spdep(tmp_path, columbus):
    table, islands = columbus[0], INPUTS / "columbus_island.gal"
    fit = sp.sar(CRIME, table, sp.read_weights(islands, "Sn"), islands="allow")
    folder = write_study(tmp_path, table_of(fit), weights=islands, model="style = 'S'\nislands = 'allow'")
    assert not_right(audit(folder).studies[0]) == {}
    parcels = table.head(16).assign(id=range(1, 17))
    parcels.to_csv(tmp_path / "parcels.csv", index=False)
    fit = sp.sar(CRIME, parcels, sp.contiguity_weights(INPUTS / "parcels.geojson", snap=0.01), islands="allow")
    about = {"data": "parcels.csv", "weights": INPUTS / "parcels.geojson", "id": "id", "model": "islands = 'allow'"}
    assert not_right(audit(write_study(tmp_path, table_of(fit), **about)).studies[0]) == {}


@needs_r
def test_further_models_and_statistics_agree_in_r(tmp_path):
    table = pd.read_csv(COLUMBUS / "columbus.csv")
    table.assign(side=np.where(table["X"] > 39, "east", "west"), zone=table["NEIG"] % 8).to_csv(tmp_path / "more.csv")
    models = {
        "car": {"estimator": "car", "style": "B"},
        "sma": {"estimator": "sma"},
        "mess": {"estimator": "mess", "vcov": "conditional"},
        "weighted": {"estimator": "sem", "case_weights": "X"},
        "clustered": {"estimator": "ols", "vcov": "cluster", "cluster": "zone", "small_sample": True},
        "regimes": {"estimator": "sar", "regimes": "side"},
    }
    assert_r_agrees(study_of(tmp_path, models, data="more.csv"))
    cells = [(name, "") for name in ("reset", "anderson_darling", "moran_exact_z", "moran_saddlepoint_p")]
    cells += [("geary_z", "INC"), ("getis_ord", "INC"), ("lee", "CRIME:INC"), ("moran_bivariate", "CRIME:INC")]
    cells += [("join_count_z", "side:east:west"), ("correlogram", "INC:1"), ("correlogram_geary_variance", "INC:3")]
    cells += [(name, "INC:7") for name in ("local_moran_p", "local_geary", "local_g_z", "local_g_star_z")]
    study = audit(study_of(tmp_path, {"m": {"estimator": "ols"}}, cells, data="more.csv"), check_in_r=True).studies[0]
    assert {claim.cell for claim, own in study.in_r.stated.items() if own.agrees} >= set(cells)


@needs_r
def test_unbalanced_panels_and_lags_in_time_agree_in_r(tmp_path):
    table = pd.read_csv(STUDIES / "avidati2009/cigarette.csv")
    table.to_csv(tmp_path / "whole.csv")
    table.assign(log_p=table["log_p"].where(table.index % 11 > 0))[table.index % 7 > 0].to_csv(tmp_path / "holed.csv")
    shutil.copy(STUDIES / "avidati2009/us46_queen.gal", tmp_path)
    holed = {"data": "holed.csv", "missing": "unbalanced", "islands": "allow"}
    models = {
        "within": {"estimator": "ols", "effects": "twoway", **holed},
        "durbin": {"estimator": "sdm", "effects": "unit", **holed},
        "lagged": {"estimator": "slx", "effects": "unit", "formula": "diff(log_c) ~ lag(log_p, 2) + lag(diff(log_y))"},
        "by_period": {"estimator": "ols", "effects": "unit", "vcov": "driscoll_kraay"},
    }
    shared = {"data": "whole.csv", "weights": "us46_queen.gal", "id": "state", "time": "year", "formula": SMOKING}
    check = audit(study_of(tmp_path, models, **shared), check_in_r=True).studies[0].in_r
    assert check.agreeing == check.compared > 60
    assert [note for note in check.notes if r_has("splm") or "R lacks the package splm" not in note] == []
