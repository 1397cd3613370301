"""The heading of a table whose columns are quantities: "Estimate  Std. Error  z value  Pr(>|z|)" and its kin."""

import re
from dataclasses import dataclass
from functools import lru_cache

from spreplicate.audit.read.page import Line
from spreplicate.audit.read.rows import place
from spreplicate.audit.read.vocabulary import IMPACTS, STATISTICS, TERMS, TESTS, Labels, key

# No heading of one column has more words than this, and no table more columns.
MAX_WORDS, MAX_COLUMNS = 5, 40
_RATIO = (
    "(nilai|valor|estatistica|estadistico|statistik|uji|asymptot(ic)?)?"
    "{}(value|stat(istics?)?|hit(ung)?|ratio|score|valor|calculado)?"
)
# "?" is a column of numbers that claims nothing we know, and "text" a column of words.
_COLUMNS = Labels(
    {
        "?": "[tzf](tabel|table|critical|kritis)|(chi2|chisquare)tabel|expb|oddsratio|alpha|nilaikritis|criticalvalue"
        "|lower0[15]|upper99|(lower|upper)950",
        "se": "(hc[0-3]|shac|robust|asymptotic|cluster)?(st(d|an|andard?)?err?(ors?)?|se)|secoef|galatbaku|erropadrao"
        "|errorestandar|err?orstandar|errortip(ico)?|desverror|errorest",
        "p": "pr?[tz]|p|pval(ues?|or)?|[tz]?prob(ability|abilitas|abilidade?)?|sig(nifikansi)?|nilaip|valorp"
        "|pr(ob)?(f|chisq|chi2)|sigpvalue|pvaluesig",
        "z": _RATIO.format("z"),
        "t": _RATIO.format("t"),
        "std_coef": "(std|standardi[sz]ed)(coef(ficients?)?|beta)|coefficientsbeta",
        "coef": "(parameter|nilai)?(estimates?|estimasi|estimativas?|estimacion|dugaan|penduga|taksiran)(parameter)?"
        "|(nilai|estimasi)?(coef(ficients?|f|s)?|koef(isien)?(regresi)?|coeficientes?)(b|beta)?|b|dydx|estimcoef|estimatedcoefficients?",
        "beta": "beta",
        "vif": "(nilai)?vif|fiv",
        "tolerance": "toleran(ce|cia|si)|1vif",
        "interval": "(90|95|99)(conf(idence)?interval|ci)|ci95",
        "bare_interval": "ci",
        "ci_low": "0025|25|lower95|l95ci|conflow|cilower",
        "ci_high": "0975|975|upper95|u95ci|confhigh|ciupper",
        "moran_or_df": "midf",
        "df": "df|db|gl|dof|degreesoffreedom",
        "chi2": "wald|chi(2|sq|squared?)",
        "statistic": "(test|nilai)?(statistics?|statistik(uji)?|stat)|value|nilai|valor|estatistica|estadistico",
        "parameter": "parameter",
        "expectation": "ei|expectation|expected(i|value)?",
        "variance": "vari|variance",
        "sd": "sdi",
        "text": "keterangan|ket|kesimpulan|keputusan|decision|conclusion|remarks?|results?|signif|significance",
    }
)
# A word that changes the meaning of the heading after it
_QUALIFIER = re.compile("std|standardi[sz]ed|boot(strap)?|exp|log|pseudo|adj(usted)?|mean|posterior|marginal|delta")
_PART = re.compile(r"\S+(?: \S+)*")


@dataclass(frozen=True)
class Column:
    meaning: str
    place: tuple[int, int]


@dataclass(frozen=True)
class Heading:
    line: Line
    # The text above the labels
    stub: str
    columns: tuple[Column, ...]
    # Whether one title stands over both ends of an interval
    has_interval: bool = False

    @property
    def meanings(self) -> list[str]:
        return [column.meaning for column in self.columns]


def _meaning(words: str) -> str | None:
    if not key(words) or (words[0].isdigit() and not re.search(r"[%/]|0[.,]\d+\]", words) and " " not in words):
        return None
    if TERMS.get(words) in ("rho", "lambda"):
        return TERMS.get(words)
    if found := _COLUMNS.get(words):
        return found
    return IMPACTS.get(words) or STATISTICS.get(words) or TESTS.get(words)


def _phrases(line: Line, start: int, end: int) -> list[tuple[str | None, int, int]]:
    """The longest known phrases, from left to right. An unknown word has no meaning."""
    words = [word.span() for word in re.compile(r"[^\s;]+").finditer(line.text, start, end) if word[0] != "|"]
    phrases, at = [], 0
    while at < len(words):
        options = (
            (_meaning(line.text[words[at][0] : words[at + count - 1][1]]), count)
            for count in range(min(MAX_WORDS, len(words) - at), 0, -1)
        )
        meaning, count = next((option for option in options if option[0]), (None, 1))
        phrases.append((meaning, words[at][0], words[at + count - 1][1]))
        at += count
    return phrases


@lru_cache(maxsize=64)
def heading_of(line: Line) -> Heading | None:
    if (
        line.is_empty
        or line.is_prose
        or len(line.words) > 300
        or line.words.endswith(":")
        or re.search(r"=|: ", line.words)
    ):
        return None
    if any(
        not re.fullmatch(r"(90|95|99|95\.0|2\.5|97\.5) ?%?|0\.025|0\.975|1|2|0[15]|99", cell.text)
        for cell in line.numbers
    ):
        return None
    bar = re.search(r"(?:^|\s)\|(?:\s|$)", line.text)
    begin = bar.end() if bar else 0
    parts = [part.span() for part in _PART.finditer(line.text, begin)]
    columns: list[Column] = []
    has_interval = False
    stub = line.text[:begin].strip(" \t|")
    for start, end in parts:
        phrases = _phrases(line, start, end)
        known = [phrase for phrase in phrases if phrase[0]]
        if not columns and len(known) < len(phrases):
            last = max(i for i, phrase in enumerate(phrases) if not phrase[0])
            known = phrases[last + 1 :]
            if len(known) < 2 and len(parts) > 1:  # Such as "Independent variable" or "Test statistic"
                stub = f"{stub} {line.text[start:end]}".strip()
                continue
            if any(phrase[0] not in (None, "parameter") for phrase in phrases[:last]):
                return None
            if _QUALIFIER.fullmatch(key(line.text[phrases[last][1] : phrases[last][2]])):
                return None
            stub = line.text[start : phrases[last][2]]
        elif len(known) < len(phrases):
            known = [("?", start, end)] if key(line.text[start:end]) else []
        for meaning, left, right in known:
            if meaning == "parameter" and not columns:
                stub = f"{stub} {line.text[left:right]}".strip()
            elif meaning == "bare_interval" and not any(own.meaning == "coef" for own in columns):
                columns.append(Column("?", place(line, left, right)))  # Such as the condition index
            elif meaning in ("interval", "bare_interval"):
                middle, has_interval = (left + right) // 2, True
                low, high = ("ci_low", "ci_high") if "95" in line.text[left:right] else ("?", "?")
                columns += [Column(low, place(line, left, middle)), Column(high, place(line, middle, right))]
            elif meaning == "ci_high" and not any(own.meaning == "ci_low" for own in columns):
                columns.append(Column("?", place(line, left, right)))  # Matlab's "lower 05" and "upper 95"
            elif meaning == "p" and key(line.text[left:right]) == "sig" and any(own.meaning == "p" for own in columns):
                continue  # After the p-values, this column holds stars.
            elif meaning != "text":
                columns.append(Column(meaning or "?", place(line, left, right)))
    if not stub and [column.meaning for column in columns[:2]] == ["statistic"] * 2:  # "Statistik uji   Nilai"
        stub, columns = line.text[: parts[0][1]].strip(), columns[1:]
    is_known = any(column.meaning != "?" for column in columns)
    return Heading(line, stub, tuple(columns), has_interval) if is_known and len(columns) <= MAX_COLUMNS else None
