"""The rows that a table is of, where the data hold more: one province of a country, or one year of several."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from spreplicate.audit.inputs.likeness import is_fitted, printed_rows
from spreplicate.audit.propose.columns import LEAST_MARGIN, Inputs
from spreplicate.audit.propose.formulas import by_own_numbers
from spreplicate.audit.propose.names import Names
from spreplicate.audit.propose.sections import Section
from spreplicate.audit.read import PrintedModel
from spreplicate.errors import SpreplicateError
from spreplicate.tables.ids import id_text
from spreplicate.tables.subsets import rows_where

Pair = tuple[PrintedModel, Section]
# A column, and the value that it has in those rows
Subset = tuple[str, str]
MOST_SUBSETS = 60


def grouped_by_rows(pairs: Sequence[Pair], inputs: Inputs, names: Names) -> list[tuple[Inputs, list[Pair]]]:
    """The models that share their rows, with the inputs of those rows. Their sections are told the subset."""
    own = {section.name: _subset(model, section, inputs, names) for model, section in pairs}
    # Tests and impacts show no rows, but R's call names the same data as their fit's does.
    of_object = {model.objects["data"]: own[s.name] for model, s in pairs if own[s.name] and "data" in model.objects}
    found = Counter(filter(None, own.values()))
    usual = found.most_common(1)[0][0] if found and _has_surplus_rows(inputs) else None
    groups: dict[Subset | None, list[Pair]] = {}
    for model, section in pairs:
        subset = own[section.name] or of_object.get(model.objects.get("data", "")) or usual
        groups.setdefault(subset, []).append((model, section))
    return [(_confined(group, subset, inputs) if subset else inputs, group) for subset, group in groups.items()]


def _has_surplus_rows(inputs: Inputs) -> bool:
    return inputs.weights is not None and not inputs.time and len(inputs.table) > inputs.weights.n


def _subset(model: PrintedModel, section: Section, inputs: Inputs, names: Names) -> Subset | None:
    """One with as many rows as the print or the weights have. If that leaves a choice, the estimates decide."""
    printed = printed_rows(model)
    count = printed or (inputs.weights.n if inputs.weights and _has_surplus_rows(inputs) else None)
    if not count or count >= len(inputs.table) or model.is_foreign or not is_fitted(model):
        return None
    candidates = dict(_of_size(count, inputs))
    if printed and len(candidates) == 1:
        return next(iter(candidates))
    fits = {subset: by_own_numbers(model, section, own, names, []) for subset, own in candidates.items()}
    surplus = {subset: fit.surplus - math.log10(len(fits)) for subset, fit in fits.items() if fit}
    return max((own for own in surplus if surplus[own] >= LEAST_MARGIN), key=surplus.__getitem__, default=None)


def _of_size(count: float, inputs: Inputs) -> Iterator[tuple[Subset, Inputs]]:
    """A province's code and its name pick the same rows, and count once."""
    seen: set[bytes] = set()
    for name in (name for name in inputs.table if isinstance(name, str) and name not in (inputs.id, inputs.time)):
        counts = inputs.table[name].value_counts(sort=False)
        for value in counts.index[counts == count]:
            rows = (inputs.table[name] == value).to_numpy(bool, na_value=False).tobytes()
            if rows not in seen and len(seen) < MOST_SUBSETS:
                seen.add(rows)
                if _meets_weights(own := _within((name, id_text(value)), inputs)):
                    yield (name, id_text(value)), own


def _within(subset: Subset, inputs: Inputs) -> Inputs:
    return replace(inputs, table=rows_where(inputs.table, dict([subset])))


def _meets_weights(inputs: Inputs) -> bool:
    try:
        return bool(inputs.values)
    except SpreplicateError:
        return False


def _confined(pairs: Sequence[Pair], subset: Subset, inputs: Inputs) -> Inputs:
    own = _within(subset, inputs)
    settings: dict[str, object] = {"subset": dict([subset])}
    if own.lacks_units:  # The weights are of the whole map.
        settings |= {"missing": "drop", "islands": "allow"}
    for _, section in pairs:
        section.settings |= settings
        section.assumed += [*settings, "data"]
    return own
