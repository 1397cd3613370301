"""From a judgement to the result of a study."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from spreplicate.audit.compute.recipe import refits
from spreplicate.audit.compute.variant import Kind, Variant, shown_setting
from spreplicate.audit.export.comparison import RCheck
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.judge.judgement import Judgement
from spreplicate.audit.judge.ruling import Ruling
from spreplicate.audit.judge.search import Search
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.programs import PROGRAMS
from spreplicate.audit.report.findings import findings
from spreplicate.audit.report.opening import opening
from spreplicate.audit.report.results import Contrast, Finding, ModelAccount, Remark, SearchRecord, StudyResult
from spreplicate.audit.report.words import joined
from spreplicate.tables.subsets import described

_SIMULATION = {"impacts", "impact_draws"}
_TOO_FEW = "the numbers that differ have too few digits to show the place of a slip in the data or the weights."
_BY_POSITION = "The study names no id, so rows meet the weights by position, and their order cannot be checked."


def assemble(
    study: Study,
    judgement: Judgement,
    checked: Sequence[Finding | ClaimResult],
    notes: Sequence[str],
    in_r: RCheck | None,
) -> StudyResult:
    """`checked` is what a bundled study's own code adds."""
    results = [judgement.results[claim] for claim in study.claims]
    results += [item for item in checked if isinstance(item, ClaimResult)]
    searches = [ruling.search for ruling in judgement.rulings]
    equals = {
        key: [" with ".join(variant.key for variant in rival) for rival in rivals]
        for search in searches
        for key, rivals in search.equals.items()
    }
    own = [item for item in checked if isinstance(item, Finding)]
    result = StudyResult(
        name=study.name,
        title=study.title,
        about=study.about,
        alpha=study.alpha,
        budget=study.budget,
        claims=[_portable(result) for result in results],
        findings=[*findings(results, study.statements, equals, in_r), *(f for f in own if not isinstance(f, Remark))],
        searches=[_record(search) for search in searches if search.screening.tried or search.left],
        contrasts=[contrast for ruling in judgement.rulings for contrast in _contrasts(ruling)],
        notes=list(dict.fromkeys([*study.notes, *notes, *_notes(study, judgement)])),
        files=study.files,
        accounts=_narrowed([_account(search, results) for search in searches]),
        remarks=[item for item in own if isinstance(item, Remark)],
        unread=study.unread,
        in_r=in_r,
        time_budget=study.time_budget,
    )
    return replace(result, summary=opening(result))


def _portable(result: ClaimResult) -> ClaimResult:
    """Without its causes' code, so that a result can be pickled and keeps no fit alive."""

    def bare(causes: tuple[Variant, ...]) -> tuple[Variant, ...]:
        return tuple(
            replace(cause, readers={}, adjust=None, noise=None) if cause.has_code else cause for cause in causes
        )

    return replace(result, causes=bare(result.causes), decisive=bare(result.decisive))


def _notes(study: Study, judgement: Judgement) -> Iterator[str]:
    samples = [recipe.sample for recipe in study.recipes.values()]
    if any(sample.weights and sample.data and not sample.id for sample in samples):
        yield _BY_POSITION
    pairs = dict.fromkeys(pair for labels in judgement.labels.values() for pair in labels.items())
    if pairs:
        yield f"""Labels recognised by their numbers: {", ".join(f'"{label}" is {term}' for label, term in pairs)}."""
    for search in (ruling.search for ruling in judgement.rulings):
        if subset := search.recipe.sample.subset:
            yield f"{search.model}: only the rows where {described(subset)} are used."
        for column, base in search.recipe.sample.base_levels.items():
            if column not in study.recipes[search.model].sample.base_levels:
                yield f'{search.model}: the print takes "{base}" as the base level of {column}.'
        if search.has_too_few_digits and search.is_open:
            yield f"{search.model}: {_TOO_FEW}"
        statement, program = search.statement, search.best.maker.program
        if statement.software and program and program.key != statement.software:
            yield f"{search.model}: the study names {statement.software}, but the numbers follow {program.name}."


def _account(search: Search, results: Sequence[ClaimResult]) -> ModelAccount:
    statement, best = search.statement, search.best
    causes = {cause.key: cause for r in results if r.claim.model == search.model for cause in r.causes}.values()
    is_own = best.maker.program is None or search.accountant.is_known(best.maker)
    if is_own and statement.programs:
        keys = [best.maker.program.key] if best.maker.program else statement.programs
        programs = [next(program for program in PROGRAMS if program.key == key) for key in keys]
        source = "study" if statement.software else "output"
    else:
        own_keys = {variant.key for variant in (*best.maker.conventions, *best.maker.account.faults)}
        # Most programs can simulate impacts, so that alone points to none.
        is_telling = any(c.key in own_keys and not c.changes.keys() & _SIMULATION for c in causes)
        programs = list(best.programs) if is_telling else []
        source = "numbers" if programs else ""
    names = {program.key: next(own.name for own in PROGRAMS if own.key == program.key) for program in programs}
    return ModelAccount(
        model=search.model,
        software=list(names),
        names=list(names.values()),
        source=source,
        conventions=[cause.title for cause in causes if cause.kind is Kind.CONVENTION],
        implied=[_implied(search, cause) for cause in causes if cause.kind is Kind.UNSTATED],
        early_stop=" ".join(stop.explanation for stop in best.stop if not stop.is_finding),
    )


def _narrowed(accounts: list[ModelAccount]) -> list[ModelAccount]:
    """Several programs may fit one model. The likely ones are the fewest that fit all models between them."""
    narrowed, left = {}, [account for account in accounts if account.software]
    while left:
        commonest = Counter(key for account in left for key in account.software).most_common(1)[0][0]
        group = [account for account in left if commonest in account.software]
        for account in (account for account in group if account.source == "numbers"):
            pairs = zip(account.software, account.names, strict=True)
            kept = {key: name for key, name in pairs if all(key in other.software for other in group)}
            narrowed[account.model] = replace(account, software=list(kept), names=list(kept.values()))
        left = [account for account in left if commonest not in account.software]
    return [narrowed.get(account.model, account) for account in accounts]


def _implied(search: Search, cause: Variant) -> str:
    assumed = {key: search.recipe.setting(key) for key in cause.changes if key in search.statement.assumed}
    given = [f"{key} = {shown_setting(value)}" for key, value in assumed.items() if value is not None]
    return cause.title + (f" (the study assumed {joined(given)})" if given else "")


def _contrasts(ruling: Ruling) -> Iterator[Contrast]:
    search = ruling.search
    if not any(variant.is_finding and refits(variant) for variant in search.best.stack):
        return
    stated, as_run = (search.lab.outcome(search.recipe.varied(v)) for v in (ruling.stated_variants, ruling.variants))
    for term in dict.fromkeys(claim.term for claim in search.claims if claim.quantity == "coef"):
        before, after = stated.get("coef", term), as_run.get("coef", term)
        if before is not None and after is not None:
            yield Contrast(search.model, term, (before, stated.get("se", term)), (after, as_run.get("se", term)))


def _record(search: Search) -> SearchRecord:
    singles = [extra[0].key for extra in search.screening.tried if len(extra) == 1]
    accepted = [variant.key for variant in search.best.stack]
    return SearchRecord(
        search.model,
        singles,
        len(search.screening.tried) - len(singles),
        search.screening.fits,
        search.screening.exhausted,
        accepted,
        search.places_tried,
        [str(stage) for stage in search.left],
    )
