"""Whatever options are combined, an estimator refuses clearly or gives numbers with all these properties.

Set SPREPLICATE_DRAWS to a range of seeds, such as 100:200, to search further than the suite does.
"""

import os
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spreplicate.models.by_name import defaults_of
from spreplicate.registry import ESTIMATORS
from tests.properties import combinations
from tests.properties.combinations import draw, drawn_options, outcome_of, unit_free_results, values_of

SEEDS = [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 16))]
if "SPREPLICATE_DRAWS" in os.environ:
    SEEDS = range(*map(int, os.environ["SPREPLICATE_DRAWS"].split(":")))
# The searches stop within 1e-7 of a spatial parameter, and some errors come from differences of the likelihood.
AGREEMENT = 1e-4
# Beyond this, a ratio or a statistic on some 100 observations is rounding noise.
ABSURD = 1e7
PERIODS_AS = {
    "text": str,
    "dates": lambda year: pd.Timestamp(year, 1, 1),
    "quarters": lambda year: f"{2019 + (year - 1999) // 4}Q{(year - 1999) % 4 + 1}",
    "numbered": lambda year: str(year - 1993),
}
FIXED_EFFECTS = {"unit": ["id"], "time": ["t"], "twoway": ["id", "t"]}


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_option_has_values_to_draw(estimator):
    assert all(values_of(estimator, option) for option in drawn_options(estimator))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_combination_of_options(estimator, seed):
    case, refusals = draw(estimator, seed)
    outcome = outcome_of(case)
    results = unit_free_results(outcome.fit)
    faults = [
        f"an unclear refusal: {said}" for said in refusals if len(said.split()) < 4 or not said.endswith((".", "?"))
    ]
    faults += faults_of_rewriting(case, results)
    faults += faults_against_dummies(case, outcome.fit)
    faults += ignored_options(case, outcome)
    faults += unexplained_numbers(outcome)
    assert not faults, "\n".join([str(case), *faults])


def rewritten_tables(case):
    """The same data in other words: each with what was done to it."""
    rng, table = np.random.default_rng(case.seed), case.table
    for columns in (["z"], [["y", "v"], ["x"], ["q"], ["size"]][case.seed % 4]):
        power = rng.choice([13, 13, 12, 9, -7])
        yield f"{columns} times 1e{power}", table.assign(**{name: table[name] * 10.0**power for name in columns})
    yield "shuffled rows", table.sample(frac=1, random_state=case.seed)
    if case.is_panel:
        name = list(PERIODS_AS)[rng.integers(len(PERIODS_AS))]
        yield f"periods as {name}", table.assign(t=table.t.map(PERIODS_AS[name]))


def faults_of_rewriting(case, results):
    for change, table in rewritten_tables(case):
        outcome = outcome_of(case, table)
        if outcome.fit is None:
            yield f"refused with {change}: {outcome.said}"
            continue
        both = pd.concat([results, unit_free_results(outcome.fit)], axis=1)
        agree = np.isclose(both[0], both[1], rtol=AGREEMENT, atol=AGREEMENT, equal_nan=True)
        if not agree.all():
            yield f"changed by {change}:\n{both[~agree].head()}"


def with_explicit_dummies(case, lags_the_constant):
    """The same model with a column for each fixed effect, each regime's constant and each regime's slope."""
    table, options = case.table, case.options
    regimes, kind = options.get("regimes"), options.get("effects", defaults_of(case.estimator).get("effects"))
    effects = FIXED_EFFECTS.get(kind, [])
    slopes = {name: [name] for name in ("x", "z")}
    constants = pd.DataFrame({"one": np.ones(len(table))})
    if regimes:
        constants = pd.get_dummies(table[regimes], dtype=float).add_prefix("in_")
        for name in slopes:
            slopes[name] = [f"{name}_{regime}" for regime in constants]
            table[slopes[name]] = constants.mul(table[name], axis=0).to_numpy()
    dummies = pd.concat(
        [*(pd.get_dummies(table[name], prefix=name, dtype=float) for name in effects), constants], axis=1
    )
    if lags_the_constant:  # The constant must then be among the columns that are kept.
        dummies = dummies[list(dict.fromkeys([*constants, *dummies]))]
    in_use = dummies[table.x.notna()] if options.get("missing") == "unbalanced" else dummies
    if options.get("missing") == "drop":
        in_use = dummies[~table.id.isin(table.id[table.x.isna()])]
    is_new = np.abs(np.diagonal(np.linalg.qr(in_use, mode="r"))) > 1e-8
    for name in dummies.columns[~is_new]:  # What follows a dependent column in a QR factor may look dependent too.
        kept = dummies.columns[is_new]
        is_new[dummies.columns.get_loc(name)] = np.linalg.matrix_rank(in_use[[*kept, name]]) > len(kept)
    explicit, columns = case.without("regimes"), list(dummies.columns[is_new])
    if "pooled" not in (defaults_of(case.estimator).get("effects"), kind):  # It cannot do without fixed effects.
        columns = [name for name in columns if name in constants]
    elif effects:
        explicit = explicit.without("effects", "count_effects")
    explicit = replace(explicit, terms=("0", *slopes["x"], *slopes["z"], *columns))
    durbin = options.get("durbin", case.estimator in ("slx", "sdm", "sdem") or options.get("model") in ("slx", "sdm"))
    if durbin:
        lagged = slopes if durbin is True else durbin
        lagged = [column for name in lagged for column in slopes[name]]
        explicit = explicit.with_options(durbin=[*lagged, *constants] if lags_the_constant else lagged)
    if "endog" in options:
        explicit = explicit.with_options(endog=slopes["x"])
    return explicit, pd.concat([table, dummies], axis=1)


def faults_against_dummies(case, fit):
    options = case.options
    if not (options.get("regimes") or options.get("effects") in FIXED_EFFECTS) or case.terms != ("x", "z"):
        return
    # These are other estimators than that with dummies, or they name terms that the explicit model lacks.
    if options.keys() & {"lee_yu", "demean_first", "equal", "restrictions"} or options.get("rules") == "yasin2020":
        return
    explicit, table = with_explicit_dummies(case, "lag.Intercept" in str(list(fit.terms)))
    outcome = outcome_of(explicit, table)
    if outcome.fit is None:
        yield f"refused with explicit dummies: {outcome.said}"
        return
    ours, theirs = slopes_of(fit), slopes_of(outcome.fit)
    if len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=AGREEMENT, atol=AGREEMENT):
        yield f"not the fit with explicit dummies:\n{ours}\n{theirs}"


def slopes_of(fit):
    """The coefficients of x and z and the spatial parameters, in order of size."""
    names = [term[-1] if isinstance(term, tuple) else term for term in fit.terms]
    is_slope = [bool(re.search(r"(^|[.:])[xz](_|$)|^(rho|lambda|alpha|psi|tau|eta)$", name)) for name in names]
    return np.sort(fit.params.to_numpy()[is_slope])


def ignored_options(case, outcome):
    for option, value in case.options.items():
        if re.search(rf"\b{option} has no effect", outcome.said):
            continue
        plainer = outcome_of(case.without(option)).fit
        if (
            plainer is not None
            and are_the_same(plainer, outcome.fit)
            and not is_met_already(case, plainer, option, value)
        ):
            yield f"{option}={value!r} is accepted, and changes nothing"
    for option in re.findall(r"^(\w+) has no effect", outcome.said, re.M):
        plainer = outcome_of(case.without(option)).fit
        if plainer is None or not are_the_same(plainer, outcome.fit):
            yield f"{option} is said to have no effect, but has one"


def are_the_same(first, second):
    if list(first.terms) != list(second.terms) or first.statistics.keys() != second.statistics.keys():
        return False
    numbers = ([*fit.params, *fit.covariance.ravel(), fit.llf, *fit.statistics.values()] for fit in (first, second))
    return np.allclose(*numbers, rtol=1e-9, atol=0, equal_nan=True)


def is_met_already(case, fit, option, value):
    """Whether the option asks for what these data give anyway. It is then honoured, and not ignored."""
    # Traces are exact on so few units, the iterations end early, and the moments have one admissible minimum.
    if option in ("exact_traces", "max_iter", "lambda_start"):
        return True
    # The lag of the constant is the constant, or the effects or the regimes' constants stand in its place.
    if option == "lag_intercept":
        has_own_constant = "regimes" not in case.options and case.options.get("effects") != "unit"
        return (case.is_panel and value) or not has_own_constant or (case.style == "W" and not case.has_island)
    # With WX among the instruments, X - lambda WX is in their span, so neither filtering nor further lags add to it.
    if option == "filter_exogenous" or (option == "spatial_instruments" and case.estimator == "gm_error"):
        return "m" not in case.options and (option == "filter_exogenous" or "endog" not in case.options)
    # A spatial parameter that is held, or on its bound, has no uncertainty to take in one way or another.
    if option == "vcov" and value in ("observed", "profile", "conditional") and fit.bse.isna().any():
        return True
    # On its limit, lambda is the same however the moments are weighed.
    if option in ("moments", "reweight", "zero_diagonal", "covariance_at") and "lambda_limit" in case.options:
        return True
    # Of an even number of residuals, the middle two often lie on either side, and a shift then cancels in their mean.
    if option == "mad":
        return fit.nobs % 2 == 0
    if option == "divisor" and value == "within":
        return case.options.get("effects") != "unit"
    # A default of None stands for one of the values, so some other value must then make a difference.
    if defaults_of(case.estimator)[option] is None:
        others = (outcome_of(case.with_options(**{option: other})).fit for other in values_of(case.estimator, option))
        return any(other is None or not are_the_same(other, fit) for other in others)
    return False


def unexplained_numbers(outcome):
    fit = outcome.fit
    is_explained = re.search(r"no standard error|boundary|singular|negative|rounding|no variance", outcome.said)
    if not np.isfinite(fit.params).all():
        yield "an estimate is not finite"
    odd = [term for term, ratio in fit.tvalues.items() if not abs(ratio) < ABSURD]
    odd += [name for name, value in fit.statistics.items() if not np.isfinite(value)]
    if odd and not is_explained:
        yield f"{odd} are NaN or absurd, without a note"
    for name, test in combinations.tests_of(fit).items():
        if not (abs(test.statistic) < ABSURD and 0 <= test.pvalue <= 1) and not test.notes:
            yield f"the test {name} is {test.statistic}, with p = {test.pvalue} and no note"
