"""A table's spatial terms under the library's names, however its author wrote them: "W × Price", "W × u", "ρ / λ"."""

import re
from dataclasses import replace

from spreplicate.audit.compute.terms import ERRORS, RESPONSES, lag_base, plain, usual_name
from spreplicate.audit.propose.sections import WITH_LAGS
from spreplicate.audit.read import PrintedModel
from spreplicate.audit.read.vocabulary import TERMS, estimator_named, key
from spreplicate.registry import ESTIMATORS


def with_usual_names(model: PrintedModel) -> PrintedModel:
    labels = list(dict.fromkeys(claim.term for claim in model.claims if claim.quantity == "coef"))
    own = [label for label in labels if not TERMS.get(label) and usual_name(label) == label]
    entry = ESTIMATORS.get(model.estimator or estimator_named(model.name) or "")
    names = {label: name for label in own if (name := _usual(label, own, entry.parameters if entry else ()))}
    # The lag of something that is no regressor can only be the response's.
    left = [label for label in own if label not in names and label[0] in "Ww" and lag_base(label, marked=True)]
    has_rho = "rho" in (*names.values(), *(TERMS.get(label) or usual_name(label) for label in labels))
    if len(left) == 1 and not has_rho and (entry is None or "rho" in entry.parameters):
        names[left[0]] = "rho"
    names = {label: name for label, name in names.items() if name != label}
    if not names or len({names.get(label, label) for label in labels}) < len(labels):
        return model
    claims = tuple(replace(claim, term=names.get(claim.term, claim.term)) for claim in model.claims)
    return _with_lags(
        replace(model, claims=claims), [label for label in own if label not in names], set(names.values())
    )


def _usual(label: str, labels: list[str], parameters: tuple[str, ...]) -> str | None:
    if re.search("rho.*lamb?da|lamb?da.*rho", key(label)):  # One row for the one parameter of each column
        return parameters[0] if len(parameters) == 1 else None
    if (base := lag_base(label)) is None:
        return None
    if lagged := next((other for other in labels if plain(other) == plain(base)), None):
        return f"lag.{lagged}"
    is_marked = bool(lag_base(label, marked=True))
    return "rho" if plain(base) in RESPONSES else "lambda" if plain(base) in ERRORS and is_marked else None


def _with_lags(model: PrintedModel, regressors: list[str], names: set[str]) -> PrintedModel:
    lagged = [label for label in regressors if f"lag.{label}" in names]
    if not lagged:
        return model
    estimator, settings = WITH_LAGS.get(model.estimator or "", model.estimator), dict(model.settings)
    if len(lagged) < len(regressors):
        settings["durbin"] = lagged
    elif estimator not in WITH_LAGS.values():
        settings["durbin"] = True
    return replace(model, estimator=estimator, settings=settings)
