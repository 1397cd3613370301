"""Running an audit."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from joblib import Parallel, cpu_count, delayed, effective_n_jobs

from spreplicate.audit.compute.lab import Lab, bundled_code, bundled_studies, written_for_another
from spreplicate.audit.compute.team import Team
from spreplicate.audit.export.comparison import compare_with_r
from spreplicate.audit.export.plan import Plan
from spreplicate.audit.export.script import script_of
from spreplicate.audit.inputs.checking import check_inputs, is_runnable
from spreplicate.audit.inputs.mistakes import Mistakes
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.inputs.study_file import read_study, studies_within
from spreplicate.audit.judge.judgement import Judgement, judge
from spreplicate.audit.judge.obstacles import without_obstacles
from spreplicate.audit.judge.schedule import Progress
from spreplicate.audit.report.assembly import assemble
from spreplicate.audit.report.audit import Audit
from spreplicate.audit.report.results import Failure, StudyResult
from spreplicate.errors import EstimationError, OptionError, SpreplicateError, SpreplicateWarning
from spreplicate.files import PathLike, protect, write_whole
from spreplicate.reference.decorators import public

# Each process holds its own copy of a study's data, and much of the search is serial, so more would add little.
MOST_CORES_FOR_ONE = 4


@public
def audit(
    *sources: PathLike,
    n_jobs: int | None = None,
    confine: bool = False,
    check_in_r: bool = False,
    progress: Progress | None = None,
) -> Audit:
    """Recompute a study's printed numbers from its data, and give each a verdict.

    Parameters
    ----------
    sources : str or Path
        Bundled names, study folders or study.toml files. With none, all the bundled studies, the worst first.
        A folder of study folders stands for them all. One of those that is refused does not stop the rest.
    n_jobs : int or None
        The number of processes, or -1 for all cores. None takes one for each of several studies, up to the number of
        cores. A single study then shares a long search among up to four. Unless a study has a `time_budget`,
        the verdicts are the same with any number.
    check_in_r : bool
        Run each study's `export` through Rscript, and set R's values beside ours.
    progress : callable or None
        Called with a sentence on what is being done, and the share of the work that is done.

    Returns
    -------
    Audit

    Examples
    --------
    >>> from spreplicate.audit import audit
    >>> result = audit("harviani2008")
    >>> result.studies[0].counts["mismatch"]
    0
    """
    entries: list[_Entry | Failure] = []
    for source in sources or bundled_studies():
        entries += [_member(own, confine) for own in studies_within(source)] or [_entry(source, confine)]
    done = _run([entry for entry in entries if isinstance(entry, _Entry)], n_jobs, check_in_r, progress)
    outcomes = [done[entry] if isinstance(entry, _Entry) else entry for entry in entries]
    results = [own for own in outcomes if isinstance(own, StudyResult)]
    return Audit(
        results if sources else sorted(results, key=lambda result: -result.conclusions),
        [own for own in outcomes if isinstance(own, Failure)],
    )


@dataclass(frozen=True, eq=False)
class _Entry:
    study: Study
    mistakes: Mistakes
    # Absolute, since a worker that is used again keeps the working directory that it started in
    folder: Path
    is_one_of_many: bool


def _entry(source: PathLike, confine: bool, *, is_one_of_many: bool = False) -> _Entry:
    study, mistakes = read_study(source, confine)
    return _Entry(study, mistakes, study.file.parent.absolute(), is_one_of_many)


def _member(folder: Path, confine: bool) -> _Entry | Failure:
    try:
        return _entry(folder, confine, is_one_of_many=True)
    except SpreplicateError as error:
        return Failure(folder.name, str(error))


def _run(
    entries: list[_Entry], n_jobs: int | None, check_in_r: bool, progress: Progress | None
) -> dict[_Entry, StudyResult | Failure]:
    if n_jobs == 0:
        raise OptionError("n_jobs must be a number of workers, or -1 for all cores.")
    if len(entries) == 1:
        cores = min(cpu_count(), MOST_CORES_FOR_ONE) if n_jobs is None else effective_n_jobs(n_jobs)
        return {entries[0]: _audit_study(entries[0], check_in_r, progress or _silent, cores)}
    # The models with bounds to compute take longest, so they start first.
    entries = sorted(entries, key=lambda entry: -sum(own.is_noisy for own in entry.study.recipes.values()))
    workers = max(1, min(len(entries), cpu_count())) if n_jobs is None else n_jobs
    parallel = Parallel(n_jobs=workers, return_as="generator" if progress else "list")
    results = parallel(delayed(_audit_study)(entry, check_in_r, _silent) for entry in entries)
    done = {}
    for entry, result in zip(entries, results, strict=True):
        done[entry] = result
        (progress or _silent)(f"Audited {len(done)} of {len(entries)} studies", len(done) / len(entries))
    return done


def _silent(step: str, share: float) -> None:
    """Progress that nobody watches."""


@public
def export(source: PathLike, output: PathLike, *, confine: bool = False) -> list[Path]:
    """Write an R script that fits a study's models, as stated and as the audit finds that they were run.

    The script reads the study's own data and weights, and holds none of our results. Where R cannot read one of those
    files as it stands, a plain copy is written beside the script.

    Parameters
    ----------
    source : str or Path
        A bundled name, a study folder or a study.toml file.
    output : str or Path
        The script's file.

    Returns
    -------
    list of Path
        The script, and any copies.

    Examples
    --------
    >>> from spreplicate.audit import export
    >>> [file.name for file in export("harviani2008", "check.R")]
    ['check.R']
    """
    study, mistakes = read_study(source, confine)
    output, lab = Path(output), Lab(study.file.parent, study.recipes, study.checks)
    protect(output, study.files, [lab.folder.resolve()])
    study = _feasible(study, mistakes, lab)
    with _judged(study, mistakes, lab) as (judgement, _, _):
        script = script_of(study.title, Plan(study, lab, judgement), output)
    contents = {output: script.text} | {output.with_name(name): text for name, text in script.files.copies.items()}
    for file in contents:
        protect(file, study.files, [lab.folder.resolve()])
    for file, text in contents.items():
        write_whole(file, text)
    return list(contents)


def _audit_study(entry: _Entry, check_in_r: bool, progress: Progress, cores: int = 1) -> StudyResult | Failure:
    study, lab = entry.study, Team(entry.folder, entry.study.recipes, entry.study.checks, cores)
    try:
        study = _feasible(study, entry.mistakes, lab)
        with _judged(study, entry.mistakes, lab, progress) as (judgement, checked, notes):
            in_r = compare_with_r(study.title, Plan(study, lab, judgement), judgement.results) if check_in_r else None
            return assemble(study, judgement, checked, notes, in_r)
    except Exception as error:
        if not entry.is_one_of_many:
            raise
        # Even a fault of ours must not cost the results of all the other studies.
        reason = str(error) if isinstance(error, SpreplicateError) else f"spreplicate failed on it: {error!r}"
        return Failure(study.name, reason)
    finally:
        lab.dismiss()


def _feasible(study: Study, mistakes: Mistakes, lab: Lab) -> Study:
    """The part of a study that its weights allow. The lab is given its recipes."""
    if not mistakes.found:
        study = without_obstacles(study, lab)
        lab.recipes = dict(study.recipes)
    return study


@contextmanager
def _judged(
    study: Study, mistakes: Mistakes, lab: Lab, progress: Progress = _silent
) -> Iterator[tuple[Judgement, list[Any], list[str]]]:
    """The judgement, what a bundled study's own code adds, and the notes. Variants stay silent within the block."""
    notes = [*study.notes, *check_inputs(study, lab, mistakes)]
    with mistakes.at("checks"):
        checks = bundled_code(study.checks, "checks") if study.checks else None
    mistakes.refuse_if_any()
    unfitted = _run_as_stated(study, lab, mistakes, notes)
    mistakes.refuse_if_any()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SpreplicateWarning)  # Most variants are wrong, and would warn of it.
        judgement, checked = judge(study, lab, unfitted, progress), []
        with mistakes.at("checks"), written_for_another(study.checks):
            checked = list(checks(study, lab)) if checks else []
        mistakes.refuse_if_any()
        yield judgement, checked, notes


def _run_as_stated(study: Study, lab: Lab, mistakes: Mistakes, notes: list[str]) -> dict[str, str]:
    """Fit each model once, so that a mistake in the study is reported as one, and never as a verdict.

    Returns the models that the data do not determine, with the reason. Their warnings join the notes.
    """
    unfitted = {}
    for name in (name for name in study.recipes if is_runnable(study, name)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SpreplicateWarning)
            try:
                outcome = lab.outcome(study.recipes[name])
                if outcome.recipe.model.estimator != "describe":
                    outcome.fit  # noqa: B018
                for claim in study.claims_of(name):
                    outcome.get(*claim.cell)
            except EstimationError as error:
                unfitted[name] = f"The model as stated cannot be fitted. {error}"
            except SpreplicateError as error:
                mistakes.found.append(f"{study.place('models', name)}: model {name}: {error}")
        fresh = (str(own.message) for own in caught if own.category is SpreplicateWarning)
        notes += [f"{name}: {message}" for message in fresh if message not in notes]
    return unfitted
