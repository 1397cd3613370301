"""Running a study's script, and setting R's numbers beside ours."""

import math
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities import is_pvalue
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.export.models import Model
from spreplicate.audit.export.plan import AS_RUN, STATED, Plan
from spreplicate.audit.export.script import script_of
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.read.claims import Claim
from spreplicate.errors import listing
from spreplicate.files import write_whole
from spreplicate.rcode.releases import CHANGES
from spreplicate.results.dynamic import DynamicFit

# R's searches, left as they are, end within about 1e-5 of an optimum. This is relative, or in standard errors near 0.
AGREEMENT = 1e-4
# An error of that size in z moves a small p-value by up to z² times as much.
P_AGREEMENT = 1e-2
# Our value under R's conventions is a claim's value if it is this near, or within the printed rounding.
SAME = 1e-6
MOST_SECONDS = 3600
_RESTS_ON_ERRORS = ("se", "z", "p")


@dataclass(frozen=True)
class Beside:
    """R's value of a number, and whether it is ours."""

    value: float
    agrees: bool


@dataclass(frozen=True)
class RCheck:
    """`compared` and `agreeing` count every number that R printed and we have, claimed or not."""

    versions: Mapping[str, str] = field(default_factory=dict)
    compared: int = 0
    agreeing: int = 0
    notes: Sequence[str] = ()
    stated: Mapping[Claim, Beside] = field(default_factory=dict)
    as_run: Mapping[Claim, Beside] = field(default_factory=dict)

    def of_claim(self, claim: Claim) -> dict[str, Any] | None:
        sides = {"recomputed": self.stated.get(claim), "as_run": self.as_run.get(claim)}
        if not (found := [own for own in sides.values() if own]):
            return None
        return {side: own and own.value for side, own in sides.items()} | {"agrees": all(own.agrees for own in found)}

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("versions", "compared", "agreeing", "notes")}


@dataclass
class _Printed:
    """What the script recorded, by the number of its part."""

    values: dict[int, dict[Cell, float]] = field(default_factory=dict)
    failures: dict[int, list[str]] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    stop: str = ""


def compare_with_r(title: str, plan: Plan, results: Mapping[Claim, ClaimResult]) -> RCheck:
    if (program := shutil.which("Rscript")) is None:
        return RCheck(notes=["Rscript was not found, so nothing was checked. Install R, with spdep and spatialreg."])
    with tempfile.TemporaryDirectory() as scratch:
        script = script_of(title, plan, file := Path(scratch) / "check.R")
        for name, content in {**script.files.copies, file.name: script.text}.items():
            write_whole(file.with_name(name), content)
        printed = _run(program, file)
    notes = [f"Not in R: {', '.join(names)}. {reason}" for reason, names in plan.absent.items()]
    if script.files.copied:
        notes.append(f"R read copies of {listing(script.files.copied)}, so our reading of those is not checked.")
    compared, ours = {}, {}
    failed: dict[str, dict[str, None]] = {}
    left_out: dict[str, dict[str, None]] = {}
    for section in plan.sections:
        for model in (model for model in section.models.values() if model.number):
            outcome = ours[model] = plan.lab.outcome(_under(printed.versions, model))
            compared[model] = dict(_compared(model, outcome, printed.values.get(model.number, {})))
            notes += _differences(model, outcome, compared[model])
            for reason in printed.failures.get(section.number, []) + printed.failures.get(model.number, []):
                failed.setdefault(reason, {})[model.twin.name] = None
            for setting in model.left_out if compared[model] else ():
                left_out.setdefault(setting, {})[model.twin.name] = None
    for setting, names in left_out.items():
        notes.append(f"R has no counterpart of {setting}, so we compared {', '.join(names)} without it.")
    notes += [f"Not computed for {', '.join(names)}: {reason}" for reason, names in failed.items()]
    sides: dict[str, dict[Claim, Beside]] = {STATED: {}, AS_RUN: {}}
    for (claim, side), place in plan.places.items():
        shown = results[claim].recomputed if side == STATED else results[claim].as_run
        if shown is None or (own := compared.get(place.model, {}).get(place.cell)) is None:
            continue
        if _is_same(ours[place.model].value(*place.cell) ** place.power, shown, claim):
            sides[side][claim] = Beside(own.value**place.power, own.agrees)
    every = [own.agrees for values in compared.values() for own in values.values()]
    notes = list(dict.fromkeys([*filter(None, [printed.stop]), *notes]))
    return RCheck(printed.versions, len(every), sum(every), notes, sides[STATED], sides[AS_RUN])


def _run(program: str, script: Path) -> _Printed:
    """R starts in a folder of our own, so that it finds no .Rprofile that came with a study."""
    record, printed = script.with_name("numbers.tsv"), _Printed()
    try:
        done = subprocess.run(
            [program, script.name, record.name],
            cwd=script.parent,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=MOST_SECONDS,
            check=False,
        )
        if done.returncode:
            last = " ".join(done.stderr.decode(errors="replace").split())[-300:]
            printed.stop = f"R stopped before the end of the script: {last}"
    except subprocess.TimeoutExpired:
        printed.stop = f"R was stopped after {MOST_SECONDS // 60} minutes. Export the script to run all of it."
    except OSError as error:
        printed.stop = f"Rscript could not be started ({error.strerror})."
    lines = record.read_text(encoding="utf-8", errors="replace").splitlines() if record.exists() else []
    for part, quantity, term, value in (fields for line in lines if len(fields := line.split("\t")) == 4):
        if quantity == "version":
            printed.versions["R" if term == "base" else term] = value
        elif quantity == "failed":
            printed.failures.setdefault(int(part), []).append(f"{value.rstrip('.')}{f' ({term})' * bool(term)}.")
        elif value not in ("", "NA") and math.isfinite(float(value)):
            printed.values.setdefault(int(part), {})[quantity, term] = float(value)
    return printed


def _under(versions: Mapping[str, str], model: Model) -> Recipe:
    """The recipe that gives the numbers of the releases that ran."""
    changes = [model.fit.change] if model.fit and model.fit.change else []
    changes += [CHANGES["style_s"]] * (model.twin.sample.style in ("S", "Sn"))
    recipe = model.twin
    for change in (change for change in changes if change.package in versions):
        recipe = recipe.but(**change.options_under(versions[change.package]))
    return recipe


def _compared(model: Model, ours: Outcome, values: Mapping[Cell, float]) -> Iterator[tuple[Cell, Beside]]:
    rough = model.fit.rough_errors if model.fit else ""
    if model.fit and model.fit.rho_step:
        ours = _where_r_stopped(ours, values)
    for (quantity, label), value in values.items():
        if (term := model.terms.get(label) if label else "") is None:
            continue
        # R's finite differences are too rough to confirm or to contradict anything.
        if quantity in _RESTS_ON_ERRORS and (rough == "all" or (rough and term in ("rho", "lambda", "alpha", "psi"))):
            continue
        if (own := ours.get(quantity, term)) is not None:
            yield (quantity, term), Beside(value, abs(value - own) <= _allowed(ours, quantity, term, own))


def _where_r_stopped(ours: Outcome, values: Mapping[Cell, float]) -> Outcome:
    """SDPDmod's search ends a little way from the maximum. The rest is compared there, if that is near enough."""
    theirs, fit = values.get(("uncorrected_rho", "")), ours.fit
    if theirs is None or not isinstance(fit, DynamicFit) or abs(theirs - fit.uncorrected["rho"]) > fit.bse["rho"] / 2:
        return ours
    return ours.but(stopped_at={"rho": theirs})


def _allowed(ours: Outcome, quantity: str, term: str, value: float) -> float:
    if is_pvalue(quantity):
        return min(2 * AGREEMENT, P_AGREEMENT * value + 1e-14)
    if quantity in ("coef", "direct", "indirect", "total"):
        floor = ours.get("se", term) or 1e-2 * (term in ("rho", "lambda"))
    elif quantity.startswith("resid_"):
        floor = ours.get("resid_sd") or 0
    else:
        # A test statistic is judged against 1, and so is any other number that has a p-value.
        floor = 1 if quantity == "z" or (quantity != "moran" and ours.get(f"{quantity}_p", term) is not None) else 0
    return AGREEMENT * max(abs(value), floor) + 1e-14


def _is_same(under_r: float, shown: float, claim: Claim) -> bool:
    rounding = min((reading.unit for reading in claim.readings if not reading.relation), default=0) / 2
    return abs(under_r - shown) <= max(SAME * abs(shown), min(rounding, AGREEMENT * 10 * abs(shown)))


def _differences(model: Model, ours: Outcome, compared: Mapping[Cell, Beside]) -> list[str]:
    title, notes = model.title.partition(" (")[0], []
    if differing := [cell for cell, own in compared.items() if not own.agrees]:
        first = differing[0]
        example = f"{' of '.join(filter(None, first))} is {compared[first].value:.7g}, against {ours.value(*first):.7g}"
        notes.append(f"{title}: R DIFFERS in {len(differing)} of {len(compared)} numbers. Its {example}.")
        if ("loglik", "") in compared and compared["loglik", ""].value < ours.value("loglik") - SAME:
            notes[-1] += " Its likelihood is lower than ours, as when its search ends on a lower peak."
        if model.fit and model.fit.function == "SDPDm":
            notes[-1] += " SDPDmod's bias correction goes wrong where the variables differ much in scale."
    return notes
