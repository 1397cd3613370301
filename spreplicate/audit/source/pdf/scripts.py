"""Indices and exponents: small type beside a word, off its baseline. Lengths are in sizes of the type."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

from spreplicate.audit.source.pdf.geometry import Run

# An index or an exponent is smaller than its letter by this factor, this near to it, and off its baseline by so much.
SCRIPT_SIZE, SCRIPT_GAP, LEAST_SHIFT, MOST_SHIFT = 0.9, 0.3, 0.08, 0.75
# Runs are looked up in strips across the page that are this many points high.
STRIP = 8
# Slanted type lets an index begin this far before its letter ends.
OVERLAP = 0.6


class Neighbours:
    """The runs of a page by where they end, each with the baseline on which it was drawn."""

    def __init__(self, runs: Iterable[Run]) -> None:
        self._strips: dict[int, list[tuple[Run, float]]] = defaultdict(list)
        for run in sorted(runs, key=lambda run: run.right):
            self._strips[int(run.baseline // STRIP)].append((run, run.baseline))

    def of(self, run: Run) -> list[tuple[Run, float]]:
        """The few that end about where this one begins. In each strip, the nearest on its left comes first."""
        near = []
        for step in (0, 1, -1):
            strip = self._strips.get(int(run.baseline // STRIP) + step, [])
            end = bisect_right(strip, run.left + OVERLAP * run.size, key=lambda drawn: drawn[0].right)
            near += [*reversed(strip[max(end - 4, 0) : end]), *strip[end : end + 4]]
        return near


def attach_scripts(runs: Sequence[Run]) -> None:
    """Moves each index and exponent to the baseline of what it belongs to."""
    largest = max((run.size for run in runs), default=0)
    small = [run for run in runs if run.size < SCRIPT_SIZE * largest]
    if not small:
        return
    neighbours = Neighbours(runs)
    near = {id(run): neighbours.of(run) for run in small}
    free = [
        run
        for phrase in _phrases(small)
        if not any(_stands_over(other, part) for part in phrase for other, _ in near[id(part)])
        for run in phrase
    ]
    for run in sorted(free, key=lambda run: run.left):
        for host, baseline in near[id(run)]:
            if host.right <= run.left + OVERLAP * run.size and _attach(run, host, baseline):
                break


def _phrases(runs: Iterable[Run]) -> list[list[Run]]:
    phrases: list[list[Run]] = []
    for run in sorted(runs, key=lambda run: (run.baseline, run.left)):
        before = phrases[-1][-1] if phrases else None
        if before and before.baseline == run.baseline and run.left - before.right < 0.6 * run.size:
            phrases[-1].append(run)
        else:
            phrases.append([run])
    return phrases


def _stands_over(larger: Run, run: Run) -> bool:
    """Small type right under or over a word, such as an error below its estimate, is a line of its own."""
    is_near = run.size < SCRIPT_SIZE * larger.size and abs(run.baseline - larger.baseline) < MOST_SHIFT * larger.size
    overlap = min(run.right, larger.right) - max(run.left, larger.left)
    return is_near and overlap > min(0.6 * run.size, 0.8 * (run.right - run.left)) and larger.text[-1].isdigit()


def _attach(run: Run, host: Run, host_baseline: float) -> bool:
    """`host_baseline` is where the host was drawn, since it may be an index itself."""
    shift = run.baseline - host_baseline
    if host is run or host.left > run.left or run.left - host.right > SCRIPT_GAP * host.size:
        return False
    if host.script != "level" and abs(shift) < LEAST_SHIFT * run.size and run.size < 1.1 * host.size:
        run.script = host.script
    elif run.size < SCRIPT_SIZE * host.size and LEAST_SHIFT < abs(shift) / host.size < MOST_SHIFT:
        run.script = "lowered" if shift > 0 else "raised"
    else:
        return False
    run.baseline = host.baseline
    return True


def exponents_first(line: list[Run]) -> list[Run]:
    """Where an exponent stands over an index, the name is χ2 or R2 with that index. X1 squared stays X1^2."""
    ordered: list[Run] = []
    for is_level, group in groupby(line, lambda run: run.script == "level"):
        runs = list(group)
        lowered = [] if is_level else [run for run in runs if run.script == "lowered"]
        if lowered and not "".join(run.text for run in lowered).isdigit():
            runs = [run for run in runs if run.script == "raised"] + lowered
        elif lowered:
            runs = lowered + [run for run in runs if run.script == "raised"]
        ordered += runs
    return ordered
