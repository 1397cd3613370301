"""Running an audit."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from joblib import Parallel, cpu_count, delayed

from spreplicate.audit.compute.lab import Lab, bundled_code, bundled_studies, written_for_another
from spreplicate.audit.export.comparison import compare_with_r
from spreplicate.audit.export.plan import Plan
from spreplicate.audit.export.script import script_of
from spreplicate.audit.intake.inputs import check_inputs, is_runnable
from spreplicate.audit.intake.mistakes import Mistakes
from spreplicate.audit.intake.study import Study
from spreplicate.audit.intake.study_file import read_study
from spreplicate.audit.judge.judgement import Judgement, judge
from spreplicate.audit.report.assembly import assemble
from spreplicate.audit.report.audit import Audit
from spreplicate.audit.report.results import StudyResult
from spreplicate.errors import EstimationError, SpreplicateError, SpreplicateWarning
from spreplicate.files import PathLike, protect, write_whole
from spreplicate.reference.decorators import public


@public
def audit(*sources: PathLike, n_jobs: int | None = None, confine: bool = False, check_in_r: bool = False) -> Audit:
    """Recompute a study's printed numbers from its data, and give each a verdict.

    Parameters
    ----------
    sources : str or Path
        Bundled names, study folders or study.toml files. With none, all the bundled studies, the worst first.
    n_jobs : int or None
        The number of workers. None takes one for each study, up to the number of cores.
    check_in_r : bool
        Run each study's `export` through Rscript, and set R's values beside ours.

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
    studies = [read_study(source, confine) for source in sources or bundled_studies()]
    # The models with bounds to compute take longest, so they start first.
    order = sorted(range(len(studies)), key=lambda i: -sum(r.is_noisy for r in studies[i][0].recipes.values()))
    workers = min(len(studies), cpu_count()) if n_jobs is None else n_jobs
    # A worker that is used again keeps the working directory that it started in.
    jobs = (delayed(_audit_study)(*studies[i], studies[i][0].file.parent.absolute(), check_in_r) for i in order)
    done = dict(zip(order, Parallel(n_jobs=workers)(jobs), strict=True))
    results = [done[i] for i in range(len(studies))]
    return Audit(results if sources else sorted(results, key=lambda result: -result.conclusions))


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
    with _judged(study, mistakes, lab) as (judgement, _, _):
        script = script_of(study.title, Plan(study, lab, judgement), output)
    contents = {output: script.text} | {output.with_name(name): text for name, text in script.files.copies.items()}
    for file in contents:
        protect(file, study.files, [lab.folder.resolve()])
    for file, text in contents.items():
        write_whole(file, text)
    return list(contents)


def _audit_study(study: Study, mistakes: Mistakes, folder: Path, check_in_r: bool) -> StudyResult:
    lab = Lab(folder, study.recipes, study.checks)
    with _judged(study, mistakes, lab) as (judgement, checked, notes):
        in_r = compare_with_r(study.title, Plan(study, lab, judgement), judgement.results) if check_in_r else None
        return assemble(study, judgement, checked, notes, in_r)


@contextmanager
def _judged(study: Study, mistakes: Mistakes, lab: Lab) -> Iterator[tuple[Judgement, list[Any], list[str]]]:
    """The judgement, what a bundled study's own code adds, and the notes. Variants stay silent within the block."""
    notes = check_inputs(study, lab, mistakes)
    with mistakes.at("checks"):
        checks = bundled_code(study.checks, "checks") if study.checks else None
    mistakes.refuse_if_any()
    unfitted = _run_as_stated(study, lab, mistakes, notes)
    mistakes.refuse_if_any()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SpreplicateWarning)  # Most variants are wrong, and would warn of it.
        judgement, checked = judge(study, lab, unfitted), []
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
