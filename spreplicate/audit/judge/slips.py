"""Slips of the pen, which touch one number."""

from dataclasses import replace

from spreplicate.audit.compute.variant import Kind, Variant
from spreplicate.audit.source.printed import Printed

# With fewer digits, some slip would fit by chance too often.
LEAST_DIGITS = 3

ROUNDED_TWICE = Variant(
    "rounded_twice",
    "Rounded in steps",
    "A value that was already rounded was rounded again, which raised its last digit.",
    kind=Kind.APPROXIMATION,
)
PADDED = Variant(
    "padded",
    "Padded with zeros",
    "Zeros were added to a shorter number, so the last digits are not the value's own.",
    kind=Kind.APPROXIMATION,
)
SIGN = Variant("sign", "A sign is flipped", "The digits agree, with the opposite sign.")
SWAPPED = Variant(
    "swapped_digits", "Two digits are swapped", "The number agrees once two adjacent digits change places."
)
DROPPED = Variant("dropped_digit", "A digit is dropped", "The number agrees once one digit is put back.")


def harmless_slip(printed: Printed, value: float, below: float, above: float) -> Variant | None:
    """A habit of rounding that accounts for a gap in the last digits."""
    if printed.relation or not printed.digits:
        return None
    # Successive rounding carries ...445 up to ...5.
    gap = (printed.value - value) * (-1 if printed.negative else 1) / printed.unit
    if 0.5 < gap <= 5 / 9:
        return ROUNDED_TWICE
    shorter = printed
    while shorter.digits % 10 == 0 and shorter.power < 0 and shorter.significant > 2:
        shorter = replace(shorter, digits=shorter.digits // 10, power=shorter.power + 1)
        # Only a rounded number is padded, and two digits say too little unless they stand far behind the point.
        if abs(shorter.value - value) <= shorter.unit / 2 + max(below, above) and (
            shorter.significant > 2 or shorter.power < -2
        ):
            return PADDED
    return None


def typing_slip(printed: Printed, value: float, below: float, above: float) -> Variant | None:
    if printed.significant < LEAST_DIGITS or below + above > abs(printed.value) / 100:
        return None
    if replace(printed, negative=not printed.negative).agrees(value, below, above):
        return SIGN
    if below + above > printed.unit:  # Under a wide bound, some rearrangement of the digits always fits.
        return None
    text = str(printed.digits).zfill(min(-printed.power, printed.significant + 1))
    swaps = (text[:i] + text[i + 1] + text[i] + text[i + 2 :] for i in range(len(text) - 1))
    if any(replace(printed, digits=int(swap)).agrees(value, below, above) for swap in swaps):
        return SWAPPED
    # Any of ten digits may be missing at any place, so one more digit of evidence is needed.
    if printed.significant > LEAST_DIGITS:
        longer = (text[:i] + digit + text[i:] for i in range(len(text) - 1) for digit in "0123456789")
        if any(
            replace(printed, digits=int(full), power=printed.power - 1).agrees(value, below, above) for full in longer
        ):
            return DROPPED
    return None


def differs_in_one_digit(printed: Printed, value: float) -> bool:
    ours, theirs = str(round(abs(value) / printed.unit)), str(printed.digits)
    same_shape = printed.significant >= LEAST_DIGITS and len(ours) == len(theirs) and (value < 0) == printed.negative
    return same_shape and sum(a != b for a, b in zip(ours, theirs, strict=True)) == 1
