"""Exploratory statistics against their definitions. tests/parity holds them to spdep."""

import json
import tracemalloc
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import spreplicate as sp
from tests.support import INPUTS, STATES, STUDIES, any_weights, close, quietly, random_weights, seeds

pytestmark = quietly
ALLOW = {"islands": "allow"}
LOCAL = (sp.local_moran, sp.local_geary, sp.local_getis_ord)


def skewed(seed, n, count=2):
    return np.random.default_rng(seed).exponential(size=(count, n))


def summary_of(x, y, w, **rows):
    tests = [sp.geary(x, w, **rows), sp.getis_ord(x, w, **rows), sp.lee(x, y, w, **rows)]
    tests += [sp.moran_bivariate(x, y, w, method="randomisation", **rows), sp.moran(x, w, method="exact", **rows)]
    joins = sp.join_counts(x > np.median(x), w, **rows)
    return [*(value for test in tests for value in (test.statistic, test.z)), *joins["statistic"], *joins["variance"]]


@given(any_weights(), seeds)
def test_global_statistics_ignore_the_rows_order_and_the_variables_scale(w, seed):
    (x, y), order = skewed(seed, w.n), np.random.default_rng(seed).permutation(w.n)
    shuffled = summary_of(1e6 * x[order], 1e-3 * y[order], w, ids=w.index[order], **ALLOW)
    close(shuffled, summary_of(x, y, w, **ALLOW))


@pytest.mark.parametrize("statistic", LOCAL)
@given(w=any_weights(), seed=seeds)
def test_local_statistics_follow_their_rows_and_ignore_the_scale(statistic, w, seed):
    x, order = skewed(seed, w.n)[0], np.random.default_rng(seed).permutation(w.n)
    options = {"method": "permutation", "reps": 19, **ALLOW}
    plain, moved = statistic(x, w, **options), statistic(50 * x[order], w, ids=w.index[order], **options)
    assert moved["id"].tolist() == w.index[order].tolist()
    for column in ("statistic", "z", "pvalue"):
        close(moved[column], plain[column].to_numpy()[order])


@given(any_weights(), seeds)
def test_local_statistics_sum_to_the_global_ones(w, seed):
    x, linked = skewed(seed, w.n)[0], w.n - len(w.islands)
    local_moran, local_geary = (own(x, w, method="conditional", **ALLOW)["statistic"].sum() for own in LOCAL[:2])
    close(local_moran / w.s0 * linked / w.n, sp.moran(x, w, **ALLOW).statistic)
    close(local_geary / (2 * w.s0) * (linked - 1) / (w.n - 1), sp.geary(x, w, **ALLOW).statistic)
    if not w.islands:
        shares = sp.local_getis_ord(x, w)["statistic"] * (x.sum() - x)
        close(x @ shares / (x.sum() ** 2 - x @ x), sp.getis_ord(x, w).statistic)


def test_statistics_of_two_variables_reduce_to_those_of_one():
    w, (x, _) = random_weights(1), skewed(1, 30)
    plain = sp.moran(x, w).statistic
    close(sp.moran_bivariate(x, x, w).statistic, plain)
    close(sp.moran_rates(x, np.full(30, 100), w).statistic, plain)
    close(sp.correlogram(x, w, 1)["statistic"], [plain])
    close(sp.lee(x, x, w, method="lee.test").variance, sp.lee(x, x, w).variance)
    close(sp.local_moran(x, w, divisor="n-1")["statistic"], sp.local_moran(x, w)["statistic"] * 29 / 30)


@pytest.mark.parametrize("kind", ["asymmetric", "decay"])
def test_the_moments_are_those_of_every_permutation(kind):
    n = 7
    w = random_weights(3, n, "asymmetric") if kind == "asymmetric" else sp.distance_weights(skewed(1, 2, n), 9, power=1)
    (x, y), dense, orders = skewed(5, n), w.to_dense(), np.array(list(permutations(range(n))))
    a, b = ((own - own.mean()) / np.linalg.norm(own - own.mean()) for own in (x, y))

    def form(first, matrix, second):
        return np.einsum("pi,ij,pj->p", first, matrix, second)

    gaps, is_high = (a[orders][:, :, None] - a[orders][:, None, :]) ** 2, x > np.median(x)
    joins = sp.join_counts(is_high, w).loc["unlike"]
    pairs = [
        (sp.geary(x, w), (n - 1) / (2 * w.s0) * np.sum(gaps * dense, axis=(1, 2))),
        (sp.getis_ord(x, w), form(x[orders], dense, x[orders]) / (x.sum() ** 2 - x @ x)),
        (sp.lee(x, y, w), form(a[orders], dense.T @ dense, b[orders])),
        (sp.moran_bivariate(x, y, w, method="randomisation"), b[orders] @ dense.T @ a),
        (joins, form(1.0 * is_high[orders], dense + dense.T, 1.0 - is_high[orders]) / 2),
    ]
    for test, values in pairs:
        close([test.statistic, test.expectation, test.variance], [values[0], values.mean(), values.var()])
    kept = n * a[0] * (a[orders[orders[:, 0] == 0]] @ dense[0])
    close(sp.local_moran(x, w).loc[0, ["expectation", "variance"]], [kept.mean(), kept.var()])


@pytest.mark.parametrize("statistic", LOCAL)
def test_conditional_permutations_have_the_exact_moments_and_hold_their_size(statistic):
    w = sp.grid_weights(40, 50)
    x = skewed(2, w.n)[0]
    drawn, exact = statistic(x, w, method="permutation", reps=1999), statistic(x, w, method="conditional")
    assert np.abs((drawn["expectation"] - exact["expectation"]) / np.sqrt(exact["variance"])).max() < 0.12
    assert abs((drawn["variance"] / exact["variance"]).mean() - 1) < 0.03
    assert 0.03 < (drawn["pvalue"] <= 0.05).mean() < 0.07
    assert (drawn["cluster"] != "not significant").sum() == 0


def test_a_planted_hot_spot_is_found_and_mapped(tmp_path):
    import geopandas
    import shapely

    w, x = sp.grid_weights(12, 12), np.random.default_rng(1).normal(size=(12, 12))
    x[2:6, 2:6] += 4
    local = sp.local_moran(x.ravel(), w)
    assert set(local["cluster"].to_numpy().reshape(12, 12)[3:5, 3:5].ravel()) == {"HH"}
    squares = geopandas.GeoDataFrame(geometry=[shapely.box(j, i, j + 1, i + 1) for i in range(12) for j in range(12)])
    legend = sp.plots.cluster_map(squares, local).axes[0].get_legend()
    assert f"high among high ({(local['cluster'] == 'HH').sum()})" in [text.get_text() for text in legend.get_texts()]


def test_moran_by_period_is_moran_in_each(cigarettes):
    data, w = cigarettes
    year = data[data["year"] == 1970]
    table = sp.moran_by_period("log_c", data.sample(frac=1, random_state=1), w, **STATES)
    close(table.loc[1970, "z"], sp.moran(year["log_c"], w, ids=year["state"]).z)


def test_nothing_is_dense_on_a_large_map():
    w = sp.grid_weights(120, 100, "rook")
    x, y = skewed(1, w.n)
    tracemalloc.start()
    for compute in (sp.geary, sp.getis_ord, sp.correlogram, *LOCAL):
        compute(x, w)
    sp.lee(x, y, w), sp.join_counts(x > 1, w), sp.moran_bivariate(x, y, w, reps=99)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < w.n**2  # An eighth of one dense matrix
    with pytest.raises(sp.OptionError, match="5,000"):
        sp.moran(x, w, method="exact")


@pytest.mark.parametrize(
    ("compute", "message"),
    [
        (lambda x, w: sp.geary(np.ones(30), w), "constant"),
        (lambda x, w: sp.geary(x[:-1], w), "29"),
        (lambda x, w: sp.getis_ord(x - 1, w), "negative"),
        (lambda x, w: sp.join_counts(x, w), "categories"),
        (lambda x, w: sp.lee(x, x[:-1], w), "same rows"),
        (lambda x, w: sp.lee(x, np.ones(30), w), "constant"),
        (lambda x, w: sp.moran_rates(x, x - 1, w), "positive population"),
        (lambda x, w: sp.correlogram(x, w, 40), "fewer orders"),
        (lambda x, w: sp.local_moran(np.where(x > 2, np.nan, x), w), "missing"),
        (lambda x, w: sp.local_moran(x, w, correction="sidak"), "bonferroni"),
        (lambda x, w: sp.local_geary(x, w, reps=0), "reps"),
        (lambda x, w: sp.local_getis_ord(x), "weights"),
    ],
)
def test_bad_input_is_refused(compute, message):
    with pytest.raises(sp.SpreplicateError, match=message):
        compute(skewed(1, 30)[0], random_weights(1))


FILES = ("--data", STUDIES / "harviani2008/columbus.csv", "--weights", INPUTS / "columbus.gal", "--id", "POLYID")


def test_the_command_line_gives_the_librarys_numbers(run, columbus, tmp_path):
    data, w = columbus
    status, out, _ = run("explore", "lee", "CRIME", "INC", *FILES, "--format", "json")
    assert status == 0 and json.loads(out)["z"] == sp.lee(data["CRIME"], data["INC"], w).z
    assert run("explore", "local_moran", "CRIME", *FILES, "--set", "alpha=0.1", "--output", tmp_path / "l.csv")[0] == 0
    written, expected = pd.read_csv(tmp_path / "l.csv"), sp.local_moran(data["CRIME"], w, alpha=0.1)
    assert written["cluster"].tolist() == expected["cluster"].tolist()
    assert run("explore", "correlogram", "CRIME", *FILES, "--set", "orders=2")[1].count("\n") == 3
    panel = ("--data", STUDIES / "avidati2009/cigarette.csv", "--weights", STUDIES / "avidati2009/us46_queen.gal")
    out = run("explore", "moran", "log_c", *panel, "--id", "state", "--time", "year", "--format", "json")[1]
    assert [row["year"] for row in json.loads(out)["rows"]] == list(range(1968, 1974))


@pytest.mark.parametrize(
    "words",
    [
        ("gery", "CRIME"),
        ("lee", "CRIME"),
        ("geary", "CRIM"),
        ("geary", "CRIME", "--set", "reps=many"),
        ("geary", "CRIME", "--set", "rep=9"),
        ("local_moran", "CRIME", "--time", "NEIG"),
        ("join_counts", "CRIME"),
    ],
    ids=" ".join,
)
def test_the_command_line_refuses_in_one_line(run, words):
    status, out, error = run("explore", *words, *FILES)
    assert (status, out, error.count("\n")) == (2, "", 1)
