"""P-values that are printed as a number but mean a bound."""

import math
from dataclasses import replace

from spreplicate.audit.read.claims import Claim
from spreplicate.audit.source.printed import Printed

# R prints no p-value below the machine's epsilon, and authors often copy that floor without its "<".
R_FLOORS = (2e-16, 2.2e-16, 2.22e-16, 2.2204e-16, 2.220446e-16)
_BELOW_THE_FLOOR = Printed(False, 22, -17, "<")
# Zeros such as 0.000 allow anything below their last place. A bare 0 would allow any p-value, so it counts as 0.00.
_BARE_ZERO = Printed(False, 0, -2)


def with_floor(claim: Claim) -> Claim:
    reading = claim.readings[0]
    if claim.quantity.rpartition("_")[2] != "p" or reading.relation:
        return claim
    if any(math.isclose(reading.value, floor) for floor in R_FLOORS):
        return replace(claim, readings=(_BELOW_THE_FLOOR,))
    if not reading.digits and reading.power >= 0:
        return replace(claim, readings=(_BARE_ZERO,))
    return claim
