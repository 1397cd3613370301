"""The numbers of a fitted equation, such as "y = 7.51 - 0.088 X1 + 0.41 Wy"."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from spreplicate.audit.propose.index import Placed
from spreplicate.audit.propose.numbers.meanings import Meaning, Recognised

_SIGNED = re.compile(r"[-+] *$")


def equations_in(numbers: Sequence[Placed]) -> Iterator[list[Placed]]:
    """Runs of decimal numbers that follow an equals sign and are joined by plus and minus, over any lines."""
    run: list[Placed] = []
    for placed in (placed for placed in numbers if not placed.is_whole and not placed.number.bracket):
        before = placed.line.text[: placed.number.start]
        if run and _continues(run[-1], placed):
            run.append(placed)
            continue
        if len(run) > 2:
            yield run
        run = [placed] if re.search(r"= *[-+]? *$", before) else []
    if len(run) > 2:
        yield run


def _continues(last: Placed, placed: Placed) -> bool:
    if placed.line is last.line:
        between = last.line.text[last.number.end : placed.number.start]
    elif placed.line.number - last.line.number <= 3:
        between = last.line.text[last.number.end :] + placed.line.text[: placed.number.start]
    else:
        return False
    between = " ".join(between.split())
    is_signed = placed.number.text[0] in "+-" or bool(_SIGNED.search(between))
    return is_signed and len(between) <= 60 and not re.search(r"[a-z]{2}\. |; ", between)


def in_equation(run: Sequence[Placed], recognised: Mapping[Placed, Recognised]) -> Iterator[tuple[Placed, Recognised]]:
    """Short estimates are recognised among their model's own. If one number and one term are left, they are a pair."""
    estimates = [recognised[placed].meaning for placed in run if placed in recognised]
    models = Counter(meaning.model for meaning in estimates if meaning.quantity == "coef")
    if not models or (model := models.most_common(1)[0])[1] < 2:
        return
    free, left = [Meaning(model[0], "coef", term) for term in model[0].terms], []
    for placed in sorted(run, key=lambda placed: placed not in recognised):
        text, signed = placed.spellings[0]
        meaning = next((meaning for meaning in free if any(map(signed.agrees, meaning.values))), None)
        if meaning is None:
            left.append(placed)
        else:
            free.remove(meaning)
            yield placed, Recognised(meaning, text, "value")
    if len(left) == len(free) == 1 and len(run) > 3:
        yield left[0], Recognised(free[0], left[0].spellings[0][0], "position")
