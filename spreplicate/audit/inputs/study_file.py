"""Reading a study.toml. Reading goes on after a mistake, without the part that has it."""

import difflib
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from spreplicate.audit.compute.lab import BUNDLED, bundled_procedure, bundled_studies
from spreplicate.audit.compute.quantities import QUANTITIES
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Kind, Variant
from spreplicate.audit.inputs.floors import with_floor
from spreplicate.audit.inputs.mistakes import Mistakes
from spreplicate.audit.inputs.outputs import Pasted, as_list, claims_from_outputs
from spreplicate.audit.inputs.reach import Reach
from spreplicate.audit.inputs.settings import DATA_KEYS, WEIGHTS_KEYS, check_setting, setting_names
from spreplicate.audit.inputs.study import NO_DATA, NotPrinted, Statement, Study
from spreplicate.audit.inputs.unchecked import Unchecked, read_unchecked
from spreplicate.audit.programs import PROGRAM_QUANTITIES, SOFTWARE, key_of, recognised
from spreplicate.audit.programs.uncomputed import announced_errors
from spreplicate.audit.read.claims import Claim, read_claims, star_claims
from spreplicate.design.formula import Formula
from spreplicate.errors import OptionError, StudyError, check_choice, suggestion, warn
from spreplicate.files import PathLike, read_text
from spreplicate.models.by_name import fits_type
from spreplicate.reference.decorators import public
from spreplicate.registry import ESTIMATORS
from spreplicate.results.estimates import check_alpha

SCHEMA = 1
DEFAULT_BUDGET, DEFAULT_ALPHA = 300, 0.05
# A long thesis has some fifty models.
MOST_FITTED, MOST_RESAMPLED, MOST_MODELS = 250, 50, 2000
MOST_VARIANTS, MOST_BUDGET = 250, 10_000
# An unknown quantity this like a known one is a misspelling. Any other is something that we do not compute.
MISSPELT = 0.85
_KNOWN_QUANTITIES = {*QUANTITIES, *PROGRAM_QUANTITIES}
_NOT_TIED_TO_DATA = "The study does not say how this model follows from the data. Give it its estimator and formula."
_WEIGHTS_SET_ASIDE = "This needs spatial weights, which the study sets aside for this model."
Table = Mapping[str, Any]
# What the top of a study and each model may say about its settings and its output
_ABOUT_KEYS: dict[str, Any] = {
    "software": str,
    "assumed": Sequence[str],
    "stated_in": Mapping[str, str],
    "output": str | Sequence[str],
}
_MODEL_KEYS: dict[str, Any] = {**_ABOUT_KEYS, "output_model": str | int, "use_data": bool, "reason": str}
_TOP_KEYS: dict[str, Any] = {
    **dict.fromkeys(("title", "about", "claims", "unchecked", "checks"), str),
    **dict.fromkeys(("schema", "search_budget"), int),
    **dict.fromkeys(("data", "weights"), Table),
    **dict.fromkeys(("models", "variants"), Mapping[str, Table]),
    **dict.fromkeys(("alpha", "time_budget"), float),
    "notes": Sequence[str],
    "stars": Sequence[float],
    "not_printed": Sequence[Table],
    **_ABOUT_KEYS,
}
_VARIANT_KEYS: dict[str, Any] = {
    **dict.fromkeys(("title", "explanation", "where", "documented_in", "kind"), str),
    "models": Sequence[str],
    "set": Table,
}
_GAP_KEYS: dict[str, Any] = {"model": str, "quantities": Sequence[str], "reason": str}


def _locate(source: PathLike) -> Path:
    for path in (Path(source), Path(source) / "study.toml"):
        if os.path.isfile(path):  # noqa: PTH113 (it never raises)
            return path
    if str(source) in bundled_studies():
        return BUNDLED / str(source) / "study.toml"
    raise StudyError(
        f'"{source}" is neither a study.toml, a folder with one, nor a bundled study. '
        f"{suggestion(source, bundled_studies())}"
    )


def studies_within(source: PathLike) -> list[Path]:
    """The study folders in a folder that is not one itself."""
    if os.path.lexists(Path(source) / "study.toml") or str(source) in bundled_studies():
        return []
    try:
        return sorted(file.parent for file in Path(source).glob("*/study.toml"))
    except (OSError, ValueError):
        return []


def read_study(source: PathLike, confine: bool = False) -> tuple[Study, Mistakes]:
    reader = _Reader(_locate(source), confine)
    study = reader.study()
    for note in dict.fromkeys(reader.reach.notes):
        warn(note)
    return study, reader.mistakes


@public
def load_study(source: PathLike, *, confine: bool = False) -> Study:
    """Read and check a study without running it. Its mistakes come as one `StudyError`, a line each.

    Parameters
    ----------
    source : str or Path
        A bundled name, a study folder or its study.toml.

    Returns
    -------
    Study
        With its `name`, `title` and `claims`.

    Examples
    --------
    >>> from spreplicate.audit import load_study
    >>> len(load_study("harviani2008").claims)
    89
    """
    study, mistakes = read_study(source, confine)
    mistakes.refuse_if_any()
    return study


def _one_line(text: str) -> str:
    return " ".join(text.split())


class _Reader:
    def __init__(self, file: Path, confine: bool) -> None:
        self.reach = Reach(file.parent, confine)
        self.file, text = file, read_text(self.reach.admit(file.name))
        self.mistakes = Mistakes(file, text.split("\n"))
        try:
            content = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise StudyError(
                f'{file.name}: {error}. Text needs straight "quotes", and paths take forward slashes.'
            ) from None
        if content.get("schema") != SCHEMA:  # Nothing else can be read without knowing the format.
            found = repr(content["schema"]) if "schema" in content else "none"
            place = self.mistakes.place("schema")
            raise StudyError(f"{place}: This release reads schema = {SCHEMA}; the file has {found}.")
        self.content = self.typed(content, _TOP_KEYS, ())
        self.names = list(self.content.get("models", {}))
        self.check_amount()

    def check_amount(self) -> None:
        content = self.content
        fitted = sum("data" in model or "data" in content for model in content.get("models", {}).values())
        amounts = {
            "models with data": (fitted, MOST_FITTED),
            "bootstraps": (
                sum("bootstrap_reps" in model for model in content.get("models", {}).values()),
                MOST_RESAMPLED,
            ),
            "models": (len(self.names), MOST_MODELS),
            "variants": (len(content.get("variants", {})), MOST_VARIANTS),
        }
        for what, (count, limit) in amounts.items():
            if count > limit:
                raise StudyError(
                    f"{self.file.name} has {count:,} {what}, over the limit of {limit:,}. Split the study."
                )

    def typed(self, table: Table, types: Table, required: Sequence[str], *path: str) -> dict[str, Any]:
        """The entries that have a known key and its type."""
        kept = {}
        for key, value in table.items():
            with self.mistakes.at(*path, key):
                check_choice("A key", key, types)
                if not fits_type(value, types[key]):
                    raise OptionError(f"{key} cannot be {value!r}.")
                kept[key] = value
        for key in (key for key in required if key not in table):
            self.mistakes.found.append(f'{self.mistakes.place(*path)}: "{key}" is missing.')
        return kept

    def settings(
        self, table: Table, estimators: Sequence[str], *path: str, names: Table | None = None
    ) -> dict[str, Any]:
        """The settings that are sound. `names` are the keys that this table may have, and the setting that each is."""
        kept = {}
        for key, value in table.items():
            with self.mistakes.at(*path, key):
                check_choice("A key", key, names or table)
                check_setting(name := (names or {}).get(key, key), value, estimators)
                self.check_reference(name, value)
                kept[name] = value
        return kept

    def check_reference(self, name: str, value: Any) -> None:
        if name in ("data", "weights", "m"):
            self.reach.admit(value)
        for formula in as_list(value) if name in ("formula", "formulas") else ():
            Formula.parse(formula)
        if name == "procedure":
            bundled_procedure(value)
        if name == "rho_from":
            check_choice(name, value, [own for own, model in self.content["models"].items() if "rho_from" not in model])

    def study(self) -> Study:
        content, name = self.content, self.file.resolve().parent.name
        with self.mistakes.at("alpha"):
            check_alpha(content.get("alpha", DEFAULT_ALPHA))
        self.check_about(content, list(ESTIMATORS))
        shared = self.shared_settings()
        models = {own: found for own in self.names if (found := self.model(own, shared)) is not None}
        pasted = self.pasted(models)
        return Study(
            name=name,
            file=self.file,
            title=content.get("title", name),
            about=_one_line(content.get("about", "")),
            alpha=content.get("alpha", DEFAULT_ALPHA),
            budget=min(content.get("search_budget", DEFAULT_BUDGET), MOST_BUDGET),
            time_budget=self.time_budget(),
            checks=content.get("checks"),
            models=models,
            recipes={own: _recipe(own, settings, pasted) for own, settings in models.items()},
            statements={own: self.statement(own, settings, pasted) for own, settings in models.items()},
            variants=[self.variant(key, table) for key, table in content.get("variants", {}).items()],
            not_printed=[gap for table in content.get("not_printed", []) if (gap := self.gap(table))],
            claims=self.claims(models, pasted),
            unread=[*self.unchecked(), *map(Unchecked.of_pasted, pasted.unread)],
            notes=[*map(_one_line, content.get("notes", ())), *self.reach.notes, *pasted.notes],
            lines=self.mistakes.lines,
            files=list(dict.fromkeys(self.reach.files)),
        )

    def time_budget(self) -> float | None:
        seconds: float | None = self.content.get("time_budget")
        with self.mistakes.at("time_budget"):
            if seconds is not None and not seconds >= 0:
                raise OptionError(f"time_budget is a number of seconds, and cannot be {seconds}.")
        return seconds

    def unchecked(self) -> list[Unchecked]:
        if "unchecked" in self.content:
            with self.mistakes.at("unchecked"):
                file = self.reach.admit(self.content["unchecked"])
                with self.mistakes.at():
                    return read_unchecked(file)
        return []

    def shared_settings(self) -> dict[str, Any]:
        shared: dict[str, Any] = {}
        for section, names in (("data", DATA_KEYS), ("weights", WEIGHTS_KEYS)):
            table = self.content.get(section, {})
            shared |= self.settings(table, ["sar"], section, names=names)
            if table and not {"file", "build"} & table.keys():
                self.mistakes.found.append(f'{self.mistakes.place(section)}: [{section}] needs file = "...".')
        return shared

    def check_about(self, table: Table, estimators: Sequence[str], *path: str) -> None:
        with self.mistakes.at(*path, "software"):
            check_choice("software", key_of(table.get("software", SOFTWARE[0])), SOFTWARE)
        for key in ("assumed", "stated_in"):
            with self.mistakes.at(*path, key):
                for name in table.get(key, ()):
                    check_choice(f"A name under {key}", name, setting_names(estimators))
        with self.mistakes.at(*path, "output"):
            for name in as_list(table.get("output", ())):
                self.reach.admit(name)

    def model(self, name: str, shared: Table) -> dict[str, Any] | None:
        """A model's settings, or None if they are too broken to check against the data."""
        table, path = self.content["models"][name], ("models", name)
        has_data = "data" in table or "file" in self.content.get("data", {})
        if table.get("use_data") is False:  # Its numbers are only checked against each other.
            table = {key: value for key, value in table.items() if key not in ("data", "weights")}
            has_data, shared = False, {}
        if "estimator" not in table and has_data:
            message = f'[models.{name}] needs an estimator, such as estimator = "sar".'
            self.mistakes.found.append(f"{self.mistakes.place(*path)}: {message}")
        estimator = table.get("estimator", "describe")
        estimators = [estimator] if estimator in list(ESTIMATORS) else list(ESTIMATORS)
        about = self.typed({key: table[key] for key in table if key in _MODEL_KEYS}, _MODEL_KEYS, (), *path)
        self.check_about(about, list(ESTIMATORS), *path)
        if "reason" in about and has_data and table.get("use_weights") is not False:
            message = "reason says why a model is not recomputed, so it needs use_data = false or use_weights = false."
            self.mistakes.found.append(f"{self.mistakes.place(*path, 'reason')}: {message}")
        own = self.settings({key: table[key] for key in table if key not in _MODEL_KEYS}, estimators, *path)
        if has_data and estimator != "describe" and not {"formula", "formulas"} & table.keys():
            message = f'[models.{name}] needs a formula, such as formula = "y ~ x1 + x2".'
            self.mistakes.found.append(f"{self.mistakes.place(*path)}: {message}")
            return None
        settings = {"estimator": "describe", **shared, **own, **about}
        if "weights" in own and "build" not in own:  # The model's own file is read, not built from.
            settings.pop("build", None)
        needed = {key for key in ("data", "weights") if self.content.get(key) and table.get("use_data") is not False}
        needed |= table.keys() & {"formula", "formulas"}
        if "build" in settings and "file" not in self.content.get("weights", ()):
            needed.discard("weights")
        return settings if needed <= settings.keys() else None

    def statement(self, name: str, settings: Table, pasted: Pasted) -> Statement:
        places = {**self.content.get("stated_in", {}), **settings.get("stated_in", {})}
        assumed = frozenset({*self.content.get("assumed", ()), *settings.get("assumed", ())})
        assumed -= settings.get("stated_in", {}).keys()
        software = settings.get("software", self.content.get("software"))
        return Statement(
            stated=frozenset({*settings, *places} - assumed - _MODEL_KEYS.keys()),
            assumed=assumed,
            places=places,
            software=software and key_of(software),
            recognised=recognised(pasted.texts.get(name, "")),
            shown=pasted.settings.get(name, {}),
            errors=announced_errors(pasted.texts.get(name, "")),
            obstacle=self.obstacle(settings),
        )

    def obstacle(self, settings: Table) -> str:
        """Why a model is not recomputed, or not with weights. It is empty where the study sets nothing aside."""
        if reason := _one_line(settings.get("reason", "")):
            return reason
        if "data" in settings:
            return _WEIGHTS_SET_ASIDE if settings.get("use_weights") is False else ""
        if "data" in self.content or any("data" in model for model in self.content["models"].values()):
            return _NOT_TIED_TO_DATA
        return NO_DATA

    def gap(self, table: Table) -> NotPrinted | None:
        gap = self.typed(table, _GAP_KEYS, ("model", "reason"), "not_printed")
        with self.mistakes.at("not_printed", "model"):
            if {"model", "reason"} <= gap.keys():
                check_choice("model", gap["model"], self.names)
                return NotPrinted(**{**gap, "reason": _one_line(gap["reason"])})
        return None

    def variant(self, key: str, table: Table) -> Variant:
        table, kind = self.typed(table, _VARIANT_KEYS, ("set",), "variants", key), Kind.DEPARTURE
        with self.mistakes.at("variants", key, "models"):
            for model in table.get("models", []):
                check_choice("A model", model, self.names)
        with self.mistakes.at("variants", key, "kind"):
            check_choice("kind", table.get("kind", kind), [str(own) for own in Kind])
            kind = Kind(table.get("kind", kind))
        changes = {name: value for name, value in table.get("set", {}).items() if name != "output"}
        return Variant(
            key,
            table.get("title", key),
            _one_line(table.get("explanation", "")),
            self.settings(changes, list(ESTIMATORS), "variants", key, "set"),
            kind,
            declared=True,
            models=tuple(table.get("models", ())),
            where=table.get("where", ""),
            documented_in=table.get("documented_in", ""),
        )

    def pasted(self, models: Mapping[str, Table]) -> Pasted:
        def present(names: str | Sequence[str]) -> list[str]:
            return [name for name in as_list(names) if self.file.parent / name in self.reach.files]

        readable = {
            name: {**own, "output": present(own["output"])} if "output" in own else own for name, own in models.items()
        }
        with self.mistakes.at():
            return claims_from_outputs(readable, self.file.parent, present(self.content.get("output", ())))
        return claims_from_outputs({}, self.file.parent, [])

    def claims(self, models: Mapping[str, Table], pasted: Pasted) -> list[Claim]:
        typed: list[Claim] = []
        if "claims" in self.content:
            with self.mistakes.at("claims"):
                file = self.reach.admit(self.content["claims"])
                with self.mistakes.at():
                    typed = read_claims(file, self.mistakes.found)
        for claim in typed:
            self.check_claim(claim, models)
        with self.mistakes.at("stars"):
            typed += star_claims(typed, self.content.get("stars", ()))
        claims = [*typed, *(_as_regressor(claim, models[claim.model]) for claim in pasted.claims)]
        if not claims and not self.content.keys() & {"checks", "unchecked"} and not self.mistakes.found:
            advice = 'Fill in the column "printed" of the claims, or give a model output = "pasted.txt".'
            self.mistakes.found.append(
                " ".join([f"{self.file.name}: there are no printed numbers yet.", advice, *pasted.notes])
            )
        return [with_floor(claim) for claim in claims]

    def check_claim(self, claim: Claim, models: Mapping[str, Table]) -> None:
        if claim.model not in self.names:
            message = f'{self.file.name} has no model "{claim.model}". {suggestion(claim.model, self.names)}'
            self.mistakes.found.append(f"{claim.origin}: {message}")
        elif claim.quantity not in _KNOWN_QUANTITIES and "procedure" not in models.get(claim.model, {}):
            for meant in difflib.get_close_matches(claim.quantity, QUANTITIES, 1, MISSPELT):
                message = f'There is no quantity "{claim.quantity}". Did you mean "{meant}"?'
                self.mistakes.found.append(f"{claim.origin}: {message}")


def _as_regressor(claim: Claim, settings: Table) -> Claim:
    """A reader takes a row "theta" for the parameter of random effects. Only the study knows if it is a regressor."""
    name, _, part = claim.quantity.partition("_")
    if name == "theta" and "formula" in settings and name in Formula.parse(settings["formula"]).columns:
        return replace(claim, quantity=part or "coef", term=name)
    return claim


def _recipe(name: str, settings: Table, pasted: Pasted) -> Recipe:
    shown = {
        key: value for key, value in pasted.settings.get(name, {}).items() if key == "impact_draws" and value >= 20
    }
    return Recipe(name).but(**shown | {key: value for key, value in settings.items() if key not in _MODEL_KEYS})
