"""Rows with blank cells, in a table whose blanks were squeezed out."""

from dataclasses import replace

from spreplicate.audit.read.tables.columns import UNKNOWN, UNNAMED, Column, Model
from spreplicate.audit.read.tables.equations import is_ancillary
from spreplicate.audit.read.tables.subjects import Subject
from spreplicate.audit.read.vocabulary import PARAMETERS, TERMS

_WITH_PARAMETER = {
    "rho": ("sar", "sdm", "sac", "s2sls", "gs2sls"),
    "lambda": ("sem", "sdem", "sac", "gs2sls", "gm_error"),
}


def place_short_rows(subjects: list[Subject], models: list[Model]) -> None:
    """A short row is placed only where its label says what it lacks."""
    for subject in (subject for subject in subjects if subject.row.loose):
        loose = subject.row.loose
        for columns in _places_of(subject, models):
            if len(columns) == len(loose):
                values = {column.position: value for column, value in zip(columns, loose, strict=True)}
                subject.row = replace(subject.row, values=values, loose=[])
                break


def _places_of(subject: Subject, models: list[Model]) -> list[list[Column]]:
    term = TERMS.get(subject.label) or ""
    columns = [column for model in models for column in model.columns]
    if len(models) == 1 and "se" in models[0].parts and (is_ancillary(subject.label) or PARAMETERS.get(subject.label)):
        untested = [column for column in columns if column.part not in ("t", "z", "p")]
        return [untested, columns[:1]] if is_ancillary(subject.label) or "ci_low" in models[0].parts else []
    if subject.statistic or subject.test:
        estimates = [model.columns[0] for model in models if model.columns[0].part in ("coef", UNNAMED)]
        return [estimates] if len(estimates) == len(models) and len(columns) > len(models) else []
    if term == "Intercept":
        places = [column for column in columns if column.part not in ("vif", "tolerance", "std_coef")]
        count = len(subject.row.loose)
        # It may also lack last columns that we do not know, such as SPSS's correlations.
        return [places[:count] if all(column.part == UNKNOWN for column in places[count:]) else places]
    if term and all(model.estimator and model.kinds == [""] for model in models):
        return [[column for model in models if model.estimator in _WITH_PARAMETER[term] for column in model.columns]]
    return []
