"""Reading one table: which way round it is set, whether it is of models at all, and what its notes add."""

from dataclasses import replace

from spreplicate.audit.read.blocks import Log
from spreplicate.audit.read.tables import brackets
from spreplicate.audit.read.tables.columns import UNKNOWN, UNNAMED, Model, models_of
from spreplicate.audit.read.tables.equations import equations_of
from spreplicate.audit.read.tables.filing import file_results
from spreplicate.audit.read.tables.grid import Grid, grid_at, grid_under, transposed
from spreplicate.audit.read.tables.head import Head
from spreplicate.audit.read.tables.interpreter import Interpreter, Result
from spreplicate.audit.read.tables.short_rows import place_short_rows
from spreplicate.audit.read.tables.stars import Legend, has_loose_marks, legend_of, notes_after
from spreplicate.audit.read.tables.subjects import Panel, Subject, panels_of, subjects_of
from spreplicate.audit.read.vocabulary import (
    IMPACTS,
    NOTES,
    STATISTICS,
    TERMS,
    TESTS,
    WARNINGS,
    WORDS,
    column_named,
    estimator_named,
    impact_named,
    key,
)


def read(log: Log, at: int) -> int:
    grid = grid_at(log, at) if at >= log.tried_until else None
    if grid is None:
        return 0
    log.tried_until = grid.end
    own_labels = log.current.dialect.labels if log.current else None
    if own_labels and grid.width == 1 and own_labels.get(grid.rows[0].label):  # A program's list of its measures
        return 0
    caption = grid.table.caption or log.caption
    results, legend = _interpreted(log, grid, caption)
    if not file_results(log, results, legend, grid, caption):
        return 0
    for line in log.lines[grid.top : grid.start]:
        line.skip()
    # Rows after the last that was read may be a program's own lines.
    read_rows = [row for row in grid.rows if any(line.taken for line in log.lines[row.start : row.end])]
    for row in read_rows:
        first = row.filled[0].parts[0][1]
        first.line.skip(0, first.start)
    return read_rows[-1].end - at if read_rows else 0


def results_under(log: Log, heading: int, command: str | None = None) -> tuple[list[Result], int]:
    """What the table under a program's heading says, for that program's reader to file, and the line after it.

    A table of Stata's comes with its `command`, which has the variables' names in full. It is empty if not echoed.
    """
    grid = grid_under(log, heading, in_order=command is not None)
    return _results_of(log, grid, command) if grid else ([], heading + 1)


def results_headed(log: Log, first: int, headings: list[str]) -> tuple[list[Result], int]:
    """The same for the rows from this line on, where the program's reader knows which columns they have."""
    grid = grid_at(log, first, in_order=True)
    if grid is None or grid.width != len(headings):
        return [], first
    return _results_of(log, replace(grid, head=Head([headings])), None)


def _results_of(log: Log, grid: Grid, command: str | None) -> tuple[list[Result], int]:
    log.tried_until = grid.end
    results = _interpreted(log, grid, "", command)[0]
    if results:
        _skip_labels(log, grid)
    return results, grid.end


def _skip_labels(log: Log, grid: Grid) -> None:
    for line in log.lines[grid.top : grid.start]:
        line.skip()
    for row in grid.rows:
        first = row.filled[0].parts[0][1]
        first.line.skip(0, first.start)


def _interpreted(log: Log, grid: Grid, caption: str, command: str | None = None) -> tuple[list[Result], Legend]:
    if grid.head.is_at_odds:
        return [], Legend({})
    notes = notes_after(log, grid.end)
    if _is_sideways(grid):
        if _is_of_terms(grid):
            return [], Legend({})
        grid = transposed(grid)
        if not grid.width or (grid.width > 1 and not grid.head.levels):
            return [], Legend({})
        _name_degrees_of_freedom(grid)
    models, subjects = models_of(grid), subjects_of(grid)
    _apply_impact_of_table(log, grid, subjects, caption)
    place_short_rows(subjects, models)
    if not _is_of_results(log, grid, models, subjects, caption):
        return [], Legend({})
    heading = log.lines[grid.top : grid.start]
    legend = legend_of(notes + heading)
    # Stars that came adrift from their numbers would make every number look unmarked.
    has_stars = any(value.marks for row in grid.rows for value in row.filled) or any(own.marks for own in subjects)
    is_sound = has_stars and not any(map(has_loose_marks, log.lines[grid.start - 1 : grid.end]))
    values = [value for own in subjects if not (own.statistic or own.test) for value in own.row.filled]
    texts = [caption, *(line.words for line in heading + notes)]
    meanings = brackets.meanings_of(values, texts, legend if is_sound else None)
    has_terms = _has_terms(grid, models, subjects)
    results: list[Result] = []
    is_one_model = command is not None and any(subject.label == "_cons" or subject.section for subject in subjects)
    for panel in [Panel(None, subjects)] if is_one_model else panels_of(subjects):
        interpreter = Interpreter(panel, models, meanings, has_terms, equations_of(grid, panel, models, command))
        results += map(interpreter.result, models, _responses(grid, len(models)))
    return [result for result in results if result.rows], legend if is_sound else Legend({})


def _is_sideways(grid: Grid) -> bool:
    """Whether the columns name the terms, measures or tests, and the rows the models or the parts."""
    labels = [label for level in grid.head.levels for label in level if label]
    if not labels or "coef" in map(column_named, labels):
        return False
    parts = {column_named(row.label) for row in grid.rows}
    if parts <= {"coef", "se", "t", "z", "p", "vif", "tolerance"}:
        has_intercept = "coef" in parts and "Intercept" in map(TERMS.get, labels)
        return has_intercept or not any(column_named(label) or estimator_named(label) for label in labels)
    names = [row.label for row in grid.rows if len(key(row.label)) > 2 and not estimator_named(row.label)]
    if any(TESTS.get(name) or STATISTICS.get(name) for name in names):
        return False
    return any(STATISTICS.get(label) or TESTS.get(label) or TERMS.get(label) for label in labels if key(label) != "c")


def _is_of_terms(grid: Grid) -> bool:
    """Whether its rows say what adding or dropping a term does, and so are no models of their own."""
    labels = [*(label for level in grid.head.levels for label in level), *(row.label for row in grid.rows)]
    return "of_terms" in map(WARNINGS.get, labels)


def _name_degrees_of_freedom(grid: Grid) -> None:
    """R's AIC(a, b) calls the number of parameters "df"."""
    if not grid.head.stub and [key(row.label) for row in grid.rows] in (["df", "aic"], ["df", "bic"]):
        grid.rows[0] = replace(grid.rows[0], labels=("parameters",))


def _apply_impact_of_table(log: Log, grid: Grid, subjects: list[Subject], caption: str) -> None:
    """The whole table is of one impact where that is named above its labels, above its heading, or in its caption."""
    above = log.words(grid.top - 1) or log.words(grid.top - 2)
    title = next((text for text in (grid.head.stub, above) if IMPACTS.get(text)), impact_named(caption) or "")
    for subject in subjects:
        subject.section = subject.section or title


def _is_of_results(log: Log, grid: Grid, models: list[Model], subjects: list[Subject], caption: str) -> bool:
    """Tables of data, of means and of correlations have the same shape as those of models."""
    if any(_holds_pvalues(model, subjects) for model in models):
        return False
    if any(kind for model in models for kind in model.kinds):
        # A line above such as "Standard errors" would say that these are not the impacts themselves.
        above = log.words(grid.top - 1)
        return not (len(above.split()) < 5 and NOTES.mentioned(above) & {"se", "t", "z", "p"})
    if any(model.parts != {UNNAMED} for model in models):
        # In "OLS  p-value  SAR  SEM", some heading has been lost.
        return len({frozenset(model.parts - {UNKNOWN}) for model in models if UNNAMED in model.parts}) <= 1
    has_stars = any(value.marks for subject in subjects for value in subject.row.filled)
    has_brackets = sum(any(len(value.parts) > 1 for value in own.row.filled) for own in subjects) > 1
    has_parameter = any(TERMS.get(subject.label) and key(subject.label) != "c" for subject in subjects)
    has_fit = any(subject.statistic not in ("", "n") for subject in subjects) or _has_impacts(subjects)
    names_estimators = any(model.estimator for model in models) and (len(models) > 1 or grid.is_transposed)
    if not has_stars and not has_brackets and _is_of_other_numbers(caption):
        return False
    if grid.is_transposed and not models[0].name and {subject.test for subject in subjects} == {"moran"}:
        # With no label beside it, a Moran's I may be of any variable.
        return "residuals" in WORDS.mentioned(f"{caption} {subjects[0].label}") or bool(estimator_named(caption))
    if grid.is_transposed:
        is_named = names_estimators or any(log.named(model.name) for model in models)
        has_criteria = any(subject.statistic in ("aic", "bic", "loglik") for subject in subjects)
        is_plain = is_named or has_criteria or "model" in WORDS.mentioned(grid.head.stub) or not grid.head.levels
        return any(subject.test for subject in subjects) or (is_plain and (has_fit or has_parameter))
    if has_brackets:
        is_titled = bool(grid.head.levels or grid.head.is_numbered) and (has_stars or bool(estimator_named(caption)))
        return names_estimators or has_parameter or has_fit or is_titled
    # Without brackets, only titles can show that the columns are models, and not an estimate and its error.
    if len(models) == 1:
        return has_stars and has_parameter
    are_starred = any(sum(bool(value.marks) for value in subject.row.filled) > 1 for subject in subjects)
    are_measured = has_parameter and any(own.statistic and len(own.row.filled) == len(models) for own in subjects)
    is_titled = grid.head.is_numbered or ((are_starred or are_measured) and bool(grid.head.levels))
    return names_estimators or (is_titled and (has_parameter or has_fit))


def _is_of_other_numbers(caption: str) -> bool:
    return "not_estimates" in WARNINGS.mentioned(caption) or bool(NOTES.mentioned(caption) & {"se", "t", "z", "p"})


def _has_impacts(subjects: list[Subject]) -> bool:
    return any((impact_named(own.section) or IMPACTS.get(own.label)) in ("direct", "indirect") for own in subjects)


def _holds_pvalues(model: Model, subjects: list[Subject]) -> bool:
    """Whether a column that was taken for estimates has bounds such as "<2e-16", and nothing but probabilities."""
    rows = [subject.row for subject in subjects if not (subject.statistic or subject.test)]
    for column in (column for column in model.columns if column.part == UNNAMED):
        cells = [value.bare for row in rows if (value := row.values.get(column.position)) and value.bare]
        bounds = [cell for cell in cells if cell.text.startswith("<")]
        if bounds and all(0 <= cell.value <= 1 for cell in cells if cell not in bounds):
            return True
    return False


def _has_terms(grid: Grid, models: list[Model], subjects: list[Subject]) -> bool:
    """Whether a row with an unknown label may be a regressor's."""
    if any(
        model.parts & {"coef", "se", "t", "z", "vif", "tolerance", "ci_low"} or any(model.kinds) for model in models
    ):
        return True
    if grid.is_transposed or not any(model.parts & {UNNAMED, "statistic", "p"} for model in models):
        return any(TERMS.get(subject.label) == "Intercept" for subject in subjects)
    estimates = [subject for subject in subjects if not (subject.statistic or subject.test)]
    if any(TERMS.get(subject.label) for subject in estimates) or _has_impacts(estimates):
        return True
    if not any(UNNAMED in model.parts for model in models):
        return all(model.parts == {"p"} for model in models)
    return any(value.marks or len(value.parts) > 1 for own in estimates for value in own.row.filled) or any(
        "p" in model.parts for model in models
    )


def _responses(grid: Grid, count: int) -> list[str]:
    """Each model's response, where the heading gives one for all or one for each."""
    names = ["" if estimator_named(name) else name for name in grid.head.responses]
    if len(names) == 1:
        return names * count
    return names if len(names) == count else [""] * count
