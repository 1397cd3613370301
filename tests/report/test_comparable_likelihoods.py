"""`compare` sets criteria side by side only where their gap does not depend on the unit of y."""

import itertools
import warnings

import pytest

import spreplicate as sp

INDEX = {"id": "state", "time": "year"}
OF_THE_PAST = "log_c ~ lag(log_c) + log_p"
MODELS = [
    (sp.dynamic, "log_c ~ log_p", {"effects": "unit"}),
    (sp.dynamic, "log_c ~ log_p", {"effects": "twoway"}),
    (sp.dynamic, "log_c ~ log_p", {"effects": "twoway", "durbin": True}),
    (sp.ols, OF_THE_PAST, {"effects": "twoway"}),
    (sp.sar, OF_THE_PAST, {"effects": "twoway"}),
    (sp.sar, OF_THE_PAST, {"effects": "unit", "missing": "unbalanced"}),
    *((sp.sar, OF_THE_PAST, {"effects": effects, "lee_yu": True}) for effects in ("unit", "time", "twoway")),
]


def shown_aics(fits):
    return next(row[1:] for row in sp.compare(fits).blocks[0].rows if row[0] == "AIC")


def test_criteria_are_shown_together_where_the_unit_of_y_cancels(cigarettes):
    data, w = cigarettes
    early = data[data.year < data.year.min() + 8]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.SpreplicateWarning)
        fits, rescaled = (
            [fit(formula, table, w, **INDEX, **options) for fit, formula, options in MODELS]
            for table in (early, early.assign(log_c=10 * early.log_c))
        )
    shifts = [after.aic - before.aic for before, after in zip(fits, rescaled, strict=True)]
    for i, j in itertools.combinations(range(len(fits)), 2):
        assert all(shown_aics([fits[i], fits[j]])) == (shifts[i] == pytest.approx(shifts[j], abs=1e-3)), (i, j)


def test_a_likelihood_of_demeaned_data_is_left_out_beside_another(cigarettes):
    plain, demeaned = (
        sp.sar("log_c ~ log_p", *cigarettes, **INDEX, effects="twoway", demean_first=first) for first in (False, True)
    )
    assert [bool(cell) for cell in shown_aics([plain, demeaned])] == [True, False]
    assert all(shown_aics([demeaned, demeaned]))
