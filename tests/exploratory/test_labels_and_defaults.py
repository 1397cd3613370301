"""Which way each exploratory statistic points, what its clusters are called, and what it does unasked."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spreplicate as sp
from spreplicate.exploratory.by_name import explore_by_name
from tests.support import close, quietly, random_weights

pytestmark = quietly
GRID = sp.grid_weights(12, 12)
W = random_weights(1)
X, Y = np.random.default_rng(0).exponential(size=(2, 30))
LOCAL = (sp.local_moran, sp.local_geary, sp.local_getis_ord)
# The middle of a high block and of a low one, and a unit in a second block of each kind that is unlike the rest of it
HIGH, LOW, HOLE, PEAK = 2 * 12 + 2, 9 * 12 + 9, 2 * 12 + 9, 9 * 12 + 2


@pytest.fixture(scope="module")
def blocks():
    values = np.random.default_rng(1).normal(10, 0.05, (12, 12))
    values[1:4, 1:4] += 4
    values[8:11, 8:11] -= 4
    values[1:4, 8:11] += 4
    values[8:11, 1:4] -= 4
    values = values.ravel()
    values[HOLE], values[PEAK] = 6, 14
    return values


def line(n):
    return sp.Weights.from_matrix(np.eye(n, k=1) + np.eye(n, k=-1))


@pytest.mark.parametrize("method", ["conditional", "permutation"])
@pytest.mark.parametrize(
    ("statistic", "labels"),
    [
        (sp.local_moran, ["HH", "LL", "LH", "HL"]),
        (sp.local_geary, ["HH", "LL", "negative", "negative"]),
        (sp.local_getis_ord, ["hot", "cold", "hot", "cold"]),
    ],
)
def test_planted_clusters_and_outliers_get_their_names(blocks, statistic, labels, method):
    table = statistic(blocks, GRID, method=method, correction="none", alpha=0.2)
    assert table["cluster"][[HIGH, LOW, HOLE, PEAK]].tolist() == labels


@pytest.mark.parametrize("statistic", LOCAL)
def test_every_label_follows_from_the_unit_and_its_neighbours(statistic):
    table = statistic(X, W, method="conditional", correction="none", alpha=0.999999)
    own, around = X.mean() < X, W.to_dense() @ X > X.mean()
    quadrants = np.array(["LL", "LH", "HL", "HH"])[2 * own + around]
    is_above = table["statistic"] > table["expectation"]
    expected = {
        sp.local_moran: quadrants,
        sp.local_geary: np.where(is_above, "negative", np.where(own == around, quadrants, "other positive")),
        sp.local_getis_ord: np.where(is_above, "hot", "cold"),
    }[statistic]
    assert table["cluster"].tolist() == expected.tolist()
    assert len(set(expected)) == (2 if statistic is sp.local_getis_ord else 4)


def test_a_unit_at_the_mean_counts_as_low_as_in_spdep():
    table = sp.local_moran([-3, -1, 0, 1, 3, 2, -2], line(7), method="randomisation", correction="none", alpha=0.999)
    assert table["cluster"].tolist() == ["LL", "LL", "LL", "HH", "HH", "HH", "LH"]


@pytest.mark.parametrize("method", ["conditional", "permutation"])
@pytest.mark.parametrize(
    ("statistic", "positive", "negative"),
    [(sp.local_moran, HIGH, HOLE), (sp.local_geary, HIGH, HOLE), (sp.local_getis_ord, HIGH, LOW)],
)
def test_greater_means_positive_dependence_or_a_hot_spot(blocks, statistic, positive, negative, method):
    greater, less, both, folded = (
        statistic(blocks, GRID, method=method, alternative=side)["pvalue"]
        for side in ("greater", "less", "two-sided", "folded")
    )
    assert greater[positive] < 0.1 < 0.9 < less[positive] and less[negative] < 0.1 < 0.9 < greater[negative]
    close(folded, np.minimum(greater, less))
    close(both, np.minimum(1, 2 * folded))


@pytest.mark.parametrize("statistic", LOCAL)
def test_a_normal_p_value_is_that_of_the_z_beside_it(statistic):
    table = statistic(X, W, method="conditional")
    close(table["z"], (table["statistic"] - table["expectation"]) / np.sqrt(table["variance"]))
    close(table["pvalue"], 2 * stats.norm.sf(np.abs(table["z"])))


def test_a_drawn_p_value_counts_the_observed_arrangement_among_the_draws(blocks):
    table = sp.local_moran(blocks, GRID, method="permutation", reps=19, alternative="greater")
    assert table["pvalue"][HIGH] == 1 / 20 and table["pvalue"][HOLE] == 1
    at_alpha = sp.local_moran(blocks, GRID, method="permutation", reps=19, alternative="greater", correction="none")
    assert at_alpha["cluster"][HIGH] == "HH"


@pytest.mark.parametrize("correction", ["fdr", "holm", "bonferroni", "none"])
def test_corrections_follow_their_definitions_and_do_not_count_islands(correction):
    w = random_weights(2, kind="islands")
    table = sp.local_moran(np.sort(X), w, correction=correction, alpha=0.4, islands="allow")
    linked = table[w.cardinalities > 0]
    p, count = linked["pvalue"].to_numpy(), len(linked)
    expected = {
        "fdr": stats.false_discovery_control(p),
        "holm": [max(other * np.sum(p >= other) for other in p[p <= own]) for own in p],
        "bonferroni": count * p,
        "none": p,
    }[correction]
    close(linked["adjusted_pvalue"], np.minimum(expected, 1))
    assert ((linked["cluster"] != "not significant") == (linked["adjusted_pvalue"] <= 0.4)).all()
    islands = table[w.cardinalities == 0]
    assert set(islands["cluster"]) == {"island"} and islands[["z", "pvalue", "adjusted_pvalue"]].isna().all(axis=None)
    assert f'α = 0.4, with the correction "{correction}" for {count} tests' in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({"reps": 1198}, "0.0017"),
        ({"reps": 1200}, None),
        ({"reps": 598, "alternative": "greater"}, "0.0017"),
        ({"reps": 600, "alternative": "greater"}, None),
        ({"reps": 600, "alternative": "folded"}, None),
        ({"reps": 9, "alternative": "less", "correction": "holm"}, "0.1"),
        ({"reps": 9, "correction": "none"}, None),
        ({"reps": 9, "method": "conditional"}, None),
        ({"reps": 9, "method": "randomisation"}, None),
    ],
    ids=str,
)
def test_a_note_says_when_the_permutations_are_too_few_for_a_lone_cluster(options, least):
    """Among 30 tests a lone cluster needs a p-value of 0.05 / 30, or 1 in 600."""
    notes = sp.local_moran(X, W, **{"method": "permutation", **options}).attrs["notes"]
    said = [note.split()[5] for note in notes if note.startswith("No p-value can be below")]
    assert said == ([least] if least else [])


@pytest.mark.parametrize("method", ["conditional", "permutation"])
def test_a_unit_that_neighbours_all_others_alike_is_not_tested(method):
    links = line(8).with_style("B").to_dense()
    links[0, 1:] = links[1:, 0] = 1
    table = sp.local_moran(X[:8], sp.Weights.from_matrix(links), method=method)
    assert table["pvalue"].isna().tolist() == [True] + [False] * 7
    assert table["cluster"][0] == "not significant" and table["variance"][0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("method", ["conditional", "permutation"])
@pytest.mark.parametrize("star", [False, True])
def test_local_g_is_the_neighbours_share_of_the_total(star, method):
    w = random_weights(2, kind="decay", style="raw")
    dense, values = w.to_dense(), np.append(X[:-1], 0)
    if star:
        dense += np.diag(np.where(dense.any(axis=1), dense.max(axis=1), 1))
    table = sp.local_getis_ord(values, w, star=star, method=method, islands="allow")
    close(table["statistic"], dense @ values / (values.sum() - (0 if star else values)))
    assert not any("negative" in note for note in table.attrs["notes"])
    shifted = sp.local_getis_ord(values - 0.1, w, star=star, method=method, islands="allow")
    close(shifted["z"], table["z"])
    assert shifted["statistic"].isna().all() and "negative values" in shifted.attrs["notes"][0]


def test_drawn_g_star_keeps_the_units_own_value_and_so_has_the_p_value_of_g():
    plain, star = (sp.local_getis_ord(X, W.with_style("B"), star=own, method="permutation") for own in (False, True))
    close(star["pvalue"], plain["pvalue"])


def test_the_only_unit_with_a_value_has_no_share_of_the_others_total():
    shares = sp.local_getis_ord([0, 0, 0.5, 0, 0], line(5))["statistic"]
    close(shares, [0, 0.5, np.nan, 0.5, 0])


DRAWN = {"method": "permutation"}


@pytest.mark.parametrize(
    ("statistic", "columns", "options", "defaults"),
    [
        (sp.geary, [X], DRAWN, {"alternative": "greater"}),
        (sp.getis_ord, [X], DRAWN, {"alternative": "greater"}),
        (sp.lee, [X, Y], DRAWN, {"alternative": "greater"}),
        (sp.moran_bivariate, [X, Y], {}, {"alternative": "greater", **DRAWN}),
        (sp.moran_rates, [X, Y + 1], {}, {"alternative": "greater"}),
    ],
)
def test_a_global_test_draws_999_permutations_from_a_fixed_seed(statistic, columns, options, defaults):
    unasked = statistic(*columns, W, **options)
    asked = statistic(*columns, W, **options, **defaults, reps=999, seed=0)
    assert (unasked.pvalue, unasked.variance) == (asked.pvalue, asked.variance)
    assert 1000 * unasked.pvalue == pytest.approx(round(1000 * unasked.pvalue))
    assert statistic(*columns, W, **options, seed=1).variance != unasked.variance


def test_local_tests_draw_999_permutations_and_control_false_discoveries_at_5_percent():
    asked = sp.local_geary(X, W, **DRAWN, alternative="two-sided", correction="fdr", alpha=0.05, reps=999, seed=0)
    unasked = sp.local_geary(X, W)
    assert unasked.equals(asked) and unasked.attrs == asked.attrs
    assert sp.local_getis_ord(X, W).equals(sp.local_getis_ord(X, W, star=False, method="conditional"))


@pytest.mark.parametrize("method", ["randomisation", "permutation"])
@pytest.mark.parametrize("statistic", [sp.geary, sp.getis_ord, sp.lee, sp.moran_bivariate])
def test_a_smooth_map_has_a_positive_z_and_a_small_upper_tail(statistic, method):
    smooth = np.arange(1.0, 145.0)
    columns = [smooth] * (2 if statistic in (sp.lee, sp.moran_bivariate) else 1)
    greater, less = (
        statistic(*columns, GRID, method=method, alternative=side, reps=99) for side in ("greater", "less")
    )
    assert greater.z > 3 and greater.pvalue <= 0.01 and less.pvalue > 0.99
    assert abs(greater.z) == pytest.approx(abs(greater.statistic - greater.expectation) / greater.variance**0.5)
    if method == "permutation":
        assert greater.pvalue == 0.01


@pytest.mark.parametrize("spread", [0.0, 0.02])
def test_a_rate_is_standardised_as_assuncao_and_reis_do(spread):
    """Without a spread of the true rates, their estimated variance is negative and counts as 0."""
    w, sizes = random_weights(1, style="B"), np.round(50 + 200 * Y)
    events = np.round(sizes * (0.1 + spread * 5 * X))
    rates, mean = events / sizes, events.sum() / sizes.sum()
    between = sizes @ (rates - mean) ** 2 / sizes.sum() - mean / sizes.mean()
    assert (between > 0) == (spread > 0)
    z = (rates - mean) / np.sqrt(max(between, 0) + mean / sizes)
    close(sp.moran_rates(events, sizes, w, reps=2).statistic, sp.moran(z, w).statistic)


def test_join_counts_name_their_rows_and_test_for_more_joins():
    table = sp.join_counts(list("aaabbbcca"), line(9).with_style("B"))
    assert table["statistic"].to_dict() == {"a:a": 2, "b:b": 2, "c:c": 1, "b:a": 1, "c:a": 1, "c:b": 1, "unlike": 3}
    assert table.index.tolist() == ["a:a", "b:b", "c:c", "b:a", "c:a", "c:b", "unlike"]
    close(table["pvalue"], stats.norm.sf((table["statistic"] - table["expectation"]) / np.sqrt(table["variance"])))
    lone = sp.join_counts(list("aaabbbaac"), line(9).with_style("B"))
    assert lone["z"].isna().tolist() == [False, False, True, False, False, False, False]


def test_a_correlogram_has_five_orders_and_counts_the_units_in_each():
    table = sp.correlogram(X[:9], line(9))
    assert table.index.tolist() == [1, 2, 3, 4, 5] and table["units"].tolist() == [9, 9, 9, 9, 8]
    close(table["pvalue"], 2 * stats.norm.sf(np.abs(table["z"])))


def test_an_order_with_too_few_units_is_refused_by_its_number():
    with pytest.raises(sp.OptionError, match="Only 2 units have neighbours of order 8"):
        sp.correlogram(X[:9], line(9), 8, method="normality")
    assert sp.correlogram(X[:9], line(9), 7, method="normality")["units"][7] == 4


@pytest.mark.parametrize(
    ("compute", "accepted", "refused", "message"),
    [
        (lambda n: sp.local_moran(X[:n], line(n)), 4, 3, "at least 4|4 units"),
        (lambda reps: sp.local_geary(X, W, reps=reps), 2, 1, "reps"),
        (lambda least: sp.getis_ord(np.append(X[:-1], least), W), 0, -0.01, "not negative"),
        (lambda count: sp.getis_ord(X * (np.arange(30) < count), W), 2, 1, "two that are positive"),
        (lambda least: sp.moran_rates(np.append(X[:-1], least), Y, W, reps=2), 0, -0.01, "not negative"),
        (lambda least: sp.moran_rates(X, np.append(Y[:-1], least), W, reps=2), 0.01, 0, "positive population"),
        (lambda count: sp.join_counts(np.arange(30) % count, W), 2, 1, "2 to 100 categories"),
        (lambda count: sp.join_counts(np.arange(6) % count, line(6)), 5, 6, "some repeated"),
        (lambda shape: sp.join_counts((X > 1).reshape(shape), W), 30, (30, 1), "vector"),
        (lambda last: sp.join_counts([*"ab" * 14, "a", last], W), "b", None, "missing"),
    ],
)
def test_each_refusal_begins_where_it_says(compute, accepted, refused, message):
    compute(accepted)
    with pytest.raises(sp.SpreplicateError, match=message):
        compute(refused)


def test_a_statistic_by_name_takes_its_own_columns_and_options():
    table = pd.DataFrame({"x": X, "y": Y, "kind": np.where(X > 1, "high", "low")})
    assert explore_by_name("lee", ["x", "y"], table, W, {}).statistic == sp.lee(X, Y, W).statistic
    assert explore_by_name("join_counts", ["kind"], table, W, {}).index[0] == "high:high"
    assert len(explore_by_name("correlogram", ["x"], table, W, {"orders": 2})) == 2
    for name, columns, options, message in [
        ("lee", ["x"], {}, "two columns, not 1"),
        ("geary", ["x", "y"], {}, "one column, not 2"),
        ("geary", ["x"], {"values": 1}, "no option"),
        ("geary", ["x"], {"w": 1}, "no option"),
        ("geary", ["x"], {"ids": [1]}, "no option"),
        ("geary", ["x"], {"reps": "many"}, "cannot be"),
    ]:
        with pytest.raises(sp.OptionError, match=message):
            explore_by_name(name, columns, table, W, options)


def test_gearys_c_by_period_is_that_of_each_period(cigarettes):
    data, w = cigarettes
    table = explore_by_name("geary", ["log_c"], data, w, {"id": "state", "time": "year"})
    for year, rows in data.groupby("year"):
        test = sp.geary(rows["log_c"], w, ids=rows["state"])
        close(table.loc[year, ["statistic", "pvalue"]], [test.statistic, test.pvalue])
