"""Running an audit."""

import warnings
from pathlib import Path

from joblib import Parallel, cpu_count, delayed

from spreplicate.audit.compute.lab import Lab, bundled_code, bundled_studies, written_for_another
from spreplicate.audit.intake.inputs import check_inputs, is_runnable
from spreplicate.audit.intake.mistakes import Mistakes
from spreplicate.audit.intake.study import Study
from spreplicate.audit.intake.study_file import read_study
from spreplicate.audit.judge.judgement import judge
from spreplicate.audit.report.assembly import assemble
from spreplicate.audit.report.audit import Audit
from spreplicate.audit.report.results import StudyResult
from spreplicate.errors import EstimationError, SpreplicateError, SpreplicateWarning
from spreplicate.files import PathLike
from spreplicate.reference.decorators import public


@public
def audit(*sources: PathLike, n_jobs: int | None = None, confine: bool = False) -> Audit:
    """Recompute a study's printed numbers from its data, and give each a verdict.

    Parameters
    ----------
    sources : str or Path
        Bundled names, study folders or study.toml files. With none, all the bundled studies, the worst first.
    n_jobs : int or None
        The number of workers. None takes one for each study, up to the number of cores.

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
    jobs = (delayed(_audit_study)(*studies[i], studies[i][0].file.parent.absolute()) for i in order)
    done = dict(zip(order, Parallel(n_jobs=workers)(jobs), strict=True))
    results = [done[i] for i in range(len(studies))]
    return Audit(results if sources else sorted(results, key=lambda result: -result.conclusions))


def _audit_study(study: Study, mistakes: Mistakes, folder: Path) -> StudyResult:
    lab = Lab(folder, study.recipes, study.checks)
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
        return assemble(study, judgement, checked, notes)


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
