"""The lists from which a proposed model is corrected, and the model that the choices make."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

from spreplicate.audit.compute.recipe import Sample
from spreplicate.audit.compute.terms import plain
from spreplicate.audit.propose.drafts import Proposal
from spreplicate.audit.propose.models.names import as_term
from spreplicate.audit.propose.models.setups import numeric_columns
from spreplicate.audit.propose.sections import Section
from spreplicate.errors import OptionError, check_choice
from spreplicate.models.by_name import options_of
from spreplicate.models.checks import EFFECTS
from spreplicate.registry import ESTIMATORS

_OF_EVERY_MODEL = ("estimator", "formula", "terms", "software", *(field.name for field in fields(Sample)))


@dataclass(frozen=True)
class Choice:
    name: str
    label: str
    value: str
    # Each value with its words
    options: Mapping[str, str]


def choices(section: Section, proposal: Proposal) -> list[Choice]:
    """The estimator, any effects, the response, and a column for each printed label."""
    table, shared = proposal.inputs.table, proposal.inputs.settings
    if table is None or not section.labels:
        return []
    settings = section.settings
    columns = [as_term(name) for name in numeric_columns(table, shared.get("id"), shared.get("time"))]
    terms = [*columns, *(f"log({name})" for name in columns)]
    estimators = {name: f"{name}: {entry.title}" for name, entry in ESTIMATORS.items() if not entry.is_system}
    found = [Choice(f"{section.name}.estimator", "Model", settings["estimator"], estimators)]
    if (shared | settings).get("time"):
        effects = settings.get("effects", "pooled")
        found.append(Choice(f"{section.name}.effects", "Effects", effects, {own: own for own in EFFECTS}))

    def column(name: str, label: str, meant: str) -> Choice:
        value = next((term for term in terms if plain(term) == plain(meant)), meant if settings["formula"] else "")
        return Choice(f"{section.name}.{name}", label, value, {"": "Not known"} | {t: t for t in (*terms, value) if t})

    found.append(column("response", "Response", (settings["formula"] or "").partition("~")[0].strip()))
    for position, label in enumerate(section.labels):
        found.append(column(str(position), label, settings.get("terms", {}).get(label, label)))
    return found


def corrected(section: Section, proposal: Proposal, form: Mapping[str, str]) -> Section:
    offered = choices(section, proposal)
    picked = {choice.name.rpartition(".")[2]: form.get(choice.name, choice.value) for choice in offered}
    if list(picked.values()) == [choice.value for choice in offered]:
        return section
    for choice, value in zip(offered, picked.values(), strict=True):
        check_choice(choice.label, value, [*choice.options, choice.value])
    kept = (*_OF_EVERY_MODEL, *options_of(picked["estimator"]))
    settings = section.settings | {key: picked[key] for key in ("estimator", "effects") if key in picked}
    settings = {key: value for key, value in settings.items() if key in kept}
    if picked["estimator"] != "ols":
        settings.pop("use_weights", None)
    section = replace(section, settings=settings, assumed=[key for key in section.assumed if key in settings])
    terms = {label: picked[str(position)] for position, label in enumerate(section.labels)}
    if not picked["response"]:
        settings["formula"], section.remark = None, "Its response is not known, so it is only checked against itself."
    elif absent := [label for label, term in terms.items() if not term]:
        raise OptionError(f'Choose the column of "{absent[0]}", or set the response to "Not known".')
    elif len({picked["response"], *terms.values()}) <= len(terms):
        raise OptionError("A column is chosen twice.")
    else:
        _assign(section, picked["response"], terms)
    return section


def _assign(section: Section, response: str, terms: Mapping[str, str]) -> None:
    settings = section.settings
    settings["formula"], section.remark = f"{response} ~ {' + '.join(terms.values())}", "You chose this model."
    section.assumed = list(dict.fromkeys([*(key for key in section.assumed if key != "terms"), "formula"]))
    renamed = {label: term.replace("`", "") for label, term in terms.items() if plain(label) != plain(term)}
    printed = {claim.term for claim in section.claims}
    lags = {f"lag.{label}": f"lag.{term}" for label, term in renamed.items() if f"lag.{label}" in printed}
    settings.pop("terms", None)
    if renamed:
        settings["terms"] = renamed | lags
    if isinstance(lagged := settings.get("durbin"), list):
        settings["durbin"] = [renamed.get(label, label) for label in lagged]
