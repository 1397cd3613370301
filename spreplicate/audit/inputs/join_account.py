"""A join in plain sentences: what was matched on other grounds than its id, and what was left over."""

from collections.abc import Mapping

from spreplicate.audit.inputs.pairing import NAMESAKES, PLACE, RESEMBLANCE, Pairing
from spreplicate.errors import listing

_MOST_LISTED = 40
_GROUNDS = {
    RESEMBLANCE: "These names were matched by resemblance",
    NAMESAKES: "These names belong to several regions, and were told apart by province, place, size or order",
    PLACE: "These names differ, and were matched by their coordinates or their place in the list",
}


def account_of(pairing: Pairing, totals: Mapping[int, str], file: str) -> list[str]:
    """`totals` has the evidence for each unit that seems to be one."""
    units, regions = pairing.units, pairing.regions
    column = f'"{regions.name}" in {file}' if regions.name else f"the ids of {file}"
    account = [f'{pairing.count} of the {len(units.ids)} units in "{units.name}" were joined to {column}.']
    for ground, opening in _GROUNDS.items():
        matched = [unit for unit, found in pairing.grounds.items() if found == ground]
        if pairs := [f"{units.ids[unit]} = {regions.ids[pairing.partners[unit]]}" for unit in matched]:
            account.append(f"{opening}: {listing(pairs, _MOST_LISTED)}.")
    for unit in pairing.free_units:
        if unit in totals:
            account.append(
                f'The row "{units.ids[unit]}" was left out as a total: it has no region, and {totals[unit]}.'
            )
    doubtful = [unit for unit in pairing.free_units if unit not in totals and _has_a_namesake(pairing, unit)]
    if doubtful:
        names = listing((units.ids[unit] for unit in doubtful), _MOST_LISTED)
        account.append(f"These units were left out, since nothing shows which is which region: {names}.")
    if lost := [units.ids[unit] for unit in pairing.free_units if unit not in totals and unit not in doubtful]:
        account.append(f"These units have no region in {file}, and were left out: {listing(lost, _MOST_LISTED)}.")
    if blanks := int((units.units < 0).sum()):
        account.append(f'Rows with nothing in "{units.name}" were left out: {blanks} in all.')
    if spare := [regions.ids[region] for region in pairing.free_regions]:
        names = listing(spare, _MOST_LISTED if len(spare) <= _MOST_LISTED else 8)
        account.append(f"These regions of {file} have no row, and are nobody's neighbours: {names}.")
    return account


def _has_a_namesake(pairing: Pairing, unit: int) -> bool:
    """Whether a region that has no row is spelt as this unit is."""
    text = pairing.units.texts[unit].casefold()
    return any(pairing.regions.texts[region].casefold() == text for region in pairing.free_regions)
