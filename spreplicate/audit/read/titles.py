"""The titles above a table's columns: "(1)", "Model 2", "SAR", or the names of responses."""

import re
from dataclasses import dataclass, field

from spreplicate.audit.read.blocks import Log
from spreplicate.audit.read.headings import heading_of
from spreplicate.audit.read.page import Line
from spreplicate.audit.read.rows import overlap, place
from spreplicate.audit.read.stars import is_legend
from spreplicate.audit.read.vocabulary import IMPACTS, estimator_named, impact_named, key

# A table's head has at most this many lines, its rules included.
MAX_LINES = 10
_NUMBERED = r"\(\d{1,2}\)|\[\d{1,2}\]|\([IVX]{1,4}\)|Modelo? ?\(?(?:\d{1,2}|[IVX]{1,4}\b)\)?"
EQUATIONS = ("main", "wx", "spatial", "variance")
_TOKEN = r"(?:Pr\(>\|[tz]\|\)|[^\s|;]+)"
_PART = re.compile(rf"{_TOKEN}(?: {_TOKEN})*")
_WORD = re.compile(rf"{_NUMBERED}|(?:Modelo? |Spatial )?{_TOKEN}(?: [Mm]odel\b(?! ?\d)| [Ee]ffects?\b)?")
_STUB = re.compile(r"vari[aá]\w+|peubah|parameters?|predictors?|regressors?|terms?|determinants|modelo?s?", re.I)


@dataclass
class Head:
    # For each line of titles, from the top, the title of each column
    titles: list[list[str]] = field(default_factory=list)
    # What each of a model's columns holds, where it has several
    parts: list[str] = field(default_factory=lambda: ["coef"])
    # The impacts, or xsmle's equations, where each model has a column for each of them
    kinds: list[str] = field(default_factory=list)
    section: str = ""
    responses: list[str] = field(default_factory=list)
    # Whether a line numbers or names another count of models than the body has
    is_at_odds: bool = False
    lines: list[Line] = field(default_factory=list)

    @property
    def width(self) -> int:
        """The number of columns that one model takes."""
        return len(self.parts) * max(len(self.kinds), 1)

    @property
    def is_numbered(self) -> bool:
        return any(all(re.match(_NUMBERED, title) for title in line) for line in self.titles)

    @property
    def is_worded(self) -> bool:
        return any(not re.fullmatch(r"[(\[]?\d+[)\]]?", title) for line in self.titles for title in line)

    def names(self, count: int) -> list[str]:
        """The lowest line of words names the models. Their numbers are added where the words repeat."""
        worded = [line for line in self.titles if not all(re.fullmatch(r"[(\[]?\d+[)\]]?", title) for title in line)]
        with_estimators = [line for line in worded if any(map(estimator_named, line))]
        names = (with_estimators or worded or [[""] * count])[-1]
        is_unique = len(set(names)) == count and all(names)
        return names if is_unique else [f"{name} ({i})".strip() for i, name in enumerate(names, 1)]

    def response(self, model: int, count: int) -> str | None:
        name = self.responses[model % len(self.responses)] if len(self.responses) in (1, count) else ""
        return name if name and not estimator_named(name) else None

    def estimator(self, column: int) -> str | None:
        """The lowest title that names one is the narrowest: "SDM" stands under stargazer's "spatial autoregressive"."""
        return next(filter(None, (estimator_named(line[column]) for line in reversed(self.titles))), None)


def _looks_like_a_model(title: str) -> bool:
    return bool(re.fullmatch(_NUMBERED, title) or estimator_named(title))


def is_title_line(line: Line) -> bool:
    words = _WORD.findall(line.words)
    return sum(map(_looks_like_a_model, words)) >= max(2, len(words) - 1)


def _titles(line: Line, count: int, columns: list[tuple[int, int]] | None) -> list[str] | None:
    """One title for each of `count` models, if the line has that."""
    parts = list(_PART.finditer(line.text))
    if columns and parts and place(line, *parts[0].span())[1] <= columns[0][0] and len(parts) != count:
        parts = parts[1:]
    titles = [part[0] for part in parts]
    if line.is_prose or re.search(r"=|<-|```", line.words):
        return None
    if count == 1:
        is_above = columns and len(parts) == 1 and place(line, *parts[0].span())[1] > columns[0][0]
        return titles if is_above and parts[0].start() > 0 and len(titles[0]) < 40 and not heading_of(line) else None
    if len(titles) == 1:
        titles = _WORD.findall(line.words)
        if sum(_looks_like_a_model(title) or bool(IMPACTS.get(title)) for title in titles) < 2:
            return None
    if len(titles) == count + 1 and not _looks_like_a_model(titles[0]):
        titles = titles[1:]
    return titles if len(titles) == count and not _STUB.fullmatch(titles[0]) else None


def _subheadings(line: Line, count: int) -> list[str] | None:
    """The headings that each model repeats, as in "Coef. p Coef. p". Empty if they do not fit the body."""
    heading = heading_of(line)
    meanings = heading.meanings if heading else []
    models = meanings.count("coef")
    if not models or len(meanings) == 1:
        return None
    if models < 2 or meanings != meanings[: len(meanings) // models] * models:
        return []
    return meanings[: len(meanings) // models] if len(meanings) == count else ["coef"] if models == count else []


def head_of(log: Log, at: int, count: int, columns: list[tuple[int, int]] | None) -> Head:
    """Reads upwards from the first row of a body with `count` columns."""
    head, partial = Head(), list[Line]()
    for position in range(at - 1, max(at - MAX_LINES, log.floor) - 1, -1):
        line = log.lines[position]
        if (
            not line.words
            and head.titles
            and log.words(position + 1)
            and not log.lines[position + 1].is_empty
            and "\t" not in head.lines[0].text
        ):
            break
        if line.is_empty:
            continue
        if line.words.startswith("```") or (line.is_prose and not is_legend(line)):
            break
        if line.words[:2] in ("> ", ". ") or line.words == log.caption or not all(n.is_whole for n in line.numbers):
            break
        if response := re.match(r"Dependent variable: ?(.*)", line.words, re.I):
            # The response stands beside this, or below it: once above all the columns, or above each.
            below = [partial[-1].words] if partial else head.titles[0] if head.titles else []
            head.responses = (
                [response[1]] if response[1] else [name for name in below if re.fullmatch(r"[^\W\d]\S*", name)]
            )
            break
        if (parts := _subheadings(line, count)) is not None:
            head.parts, head.is_at_odds = parts or ["coef"], not parts
        elif titles := _titles(line, count // head.width, columns):
            _take(head, _continued(titles, partial, columns) if head.width == 1 else titles)
            partial = []
            line.skip()
        elif head.kinds and _titles(line, count // len(head.parts), columns):  # outreg numbers every column.
            line.skip()
        elif is_title_line(line) and not head.titles:
            head.is_at_odds = True
        elif not head.titles and not head.section and _is_a_section(line, log.lines[at]):
            head.section = line.words.rstrip(":| ")
        else:
            partial.append(line)
        head.lines.insert(0, line)
    return head


def _is_a_section(line: Line, first_row: Line) -> bool:
    """Whether it stands above the labels, and not above the numbers."""
    indent, of_labels = (len(own.text) - len(own.text.lstrip(" ")) for own in (line, first_row))
    return bool(impact_named(line.words)) or (indent <= of_labels + 2 and not line.text.startswith("\t"))


def _part_named(title: str) -> str:
    """What a column holds beside an estimate, if its title says so. A response may be called "z" or "SE"."""
    heading = heading_of(Line.of(title)) if len(key(title)) > 2 else None
    is_part = heading is not None and not heading.stub and heading.meanings in (["se"], ["t"], ["z"], ["p"])
    return heading.meanings[0] if heading and is_part else ""


def _take_with_parts(head: Head, titles: list[str]) -> None:
    """In "OLS  p-value  SAR  p-value", each model's name heads its estimates."""
    meanings = [_part_named(title) or "coef" for title in titles]
    models = meanings.count("coef")
    parts = meanings[: len(meanings) // max(models, 1)]
    if parts[0] == "coef" and meanings == parts * models and not head.titles:
        head.parts, head.titles = parts, [titles[:: len(parts)]]
    else:
        head.is_at_odds = True


def _take(head: Head, titles: list[str]) -> None:
    if head.width == 1 and len(titles) > 1 and any(map(_part_named, titles)):
        _take_with_parts(head, titles)
        return
    if head.kinds or not all(IMPACTS.get(title) or key(title) in EQUATIONS or title[:3] == "SR_" for title in titles):
        head.titles.insert(0, titles)
        return
    head.kinds = list(dict.fromkeys(titles))
    head.titles = [line[:: len(head.kinds)] for line in head.titles]
    head.is_at_odds |= titles != head.kinds * (len(titles) // len(head.kinds))


def _continued(titles: list[str], below: list[Line], columns: list[tuple[int, int]] | None) -> list[str]:
    """A title may run on in the next line, where other columns have nothing."""
    titles = list(titles)
    for line in reversed(below) if columns else ():
        for part in _PART.finditer(line.text):
            under = [i for i, column in enumerate(columns or ()) if overlap(place(line, *part.span()), column)]
            if len(under) == 1:
                titles[under[0]] += f" {part[0]}"
    return titles
