"""The text of a page, from PDFium. Each call is slow, so a plain word is measured by its two ends alone."""

import ctypes
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from spreplicate.audit.source.document import Box
from spreplicate.audit.source.glyphs import UNKNOWN, without_private_codes
from spreplicate.audit.source.limits import MOST_PAGE_CHARACTERS, check_limit
from spreplicate.audit.source.pdf.geometry import Frame, Run

# Smaller type, in points, cannot be seen.
LEAST_SIZE = 1.5
# Text that slants by more than this, in radians, is a watermark or a figure's label.
MOST_SLANT = 0.1
# In sizes of the type: a wider gap ends a run, and no word's characters are wider than this on average.
RUN_GAP, WIDEST_CHARACTER = 0.12, 0.85
# A line of running text has this many words in lower case, and its characters are narrower than this on average.
LEAST_SENTENCE_WORDS, SENTENCE_CHARACTER = 6, 0.62
_LINE = re.compile("[^\r\n]+")
_SENTENCE = re.compile(r"[A-Za-z][A-Za-z .,;:'/()-]+")
_LOWER_CASE_WORD = re.compile(" [a-z]{2}")
_DECIMALS = re.compile(r"\d[.,]\d\d")
_TOKEN = re.compile("[^ \t\r\n\xa0\u2000-\u200b\u202f\u3000]+")
_PLAIN_WORD = re.compile(r"\(?[A-Za-z][a-z]*[.,;:)]*")
# Codes that stand for no character. The Symbol font's, from F020 to F0FF, are known.
_WITHOUT_CHARACTER = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ue000-\uf01f\uf100-\uf8ff\ufffd-\uffff]")
_DOUBTFUL = re.compile("[0-9:;\x80-\xac\xae-\xff\ufffd]")
_DECIMAL = re.compile(r"\d*[.,]\d")
# Journals' fonts of symbols keep their signs under the codes of digits.
_OF_SYMBOLS = re.compile("Math(?:ematical)?Pi")
_SIGNS = {"1": "+", "2": "−", "3": "×", "5": "="}


class Style(NamedTuple):
    """What the characters of one text object share."""

    # How the page must be turned to read them. It is None if they cannot be seen or are slanted.
    frame: Frame | None
    baseline: float
    size: float
    font: int


class PageText:
    def __init__(self, page: Any) -> None:
        import pypdfium2.raw as pdfium

        self._pdfium = pdfium
        self._page = page.get_textpage()
        self._handle = self._page.raw
        self._left, bottom, right, self._top = page.get_bbox()
        self._frames = [Frame(quarters, right - self._left, self._top - bottom) for quarters in range(4)]
        self._styles: dict[bytes, Style] = {}
        self._fonts: dict[int, Any] = {}
        self._rectangle = pdfium.FS_RECTF()
        # The numbers whose minus was told by its place alone
        self.guessed_signs: list[str] = []
        self.text = self._characters()

    def _characters(self) -> str:
        """One for each of PDFium's indices."""
        count = self._page.count_chars()
        check_limit(count, MOST_PAGE_CHARACTERS, "characters on one page")
        text = str(self._page.get_text_range()) if count else ""
        if len(text) != count or _WITHOUT_CHARACTER.search(text) or max(text, default="") > "\uffff":
            codes = (self._pdfium.FPDFText_GetUnicode(self._handle, index) for index in range(count))
            text = "".join(chr(code) if code < 0x110000 else UNKNOWN for code in codes)
        return without_private_codes(_WITHOUT_CHARACTER.sub(self._replacement, text))

    def _replacement(self, found: re.Match[str]) -> str:
        """PDFium gives a hyphen at the end of a line a code of its own."""
        return "-" if self._pdfium.FPDFText_IsHyphen(self._handle, found.start()) == 1 else UNKNOWN

    def runs(self, *, has_rules: bool) -> dict[Frame, list[Run]]:
        """For each way in which the page must be held."""
        runs = defaultdict(list)
        may_have_a_table = has_rules or bool(_DECIMALS.search(self.text))
        for line in _LINE.finditer(self.text):
            sentence = None if may_have_a_table else self._sentence(line)
            for frame, run in [sentence] if sentence else self._line_runs(*line.span()):
                width, height = frame.size
                if -1 < run.left < width and 0 < run.baseline < height + run.size:
                    runs[frame].append(run)
        self._page.close()
        return runs

    def _sentence(self, line: re.Match[str]) -> tuple[Frame, Run] | None:
        """Most pages of a thesis have no table. There a line of words without digits is measured as one run."""
        if not _SENTENCE.fullmatch(line[0]) or len(_LOWER_CASE_WORD.findall(line[0])) < LEAST_SENTENCE_WORDS:
            return None
        start, end = line.start(), line.start() + len(line[0].rstrip()) - 1
        first, last = self._style(start), self._style(end)
        if first.frame is None or (first.frame, first.baseline) != (last.frame, last.baseline):
            return None
        left, right = self._box(start, first.frame).left, self._box(end, first.frame).right
        if not 0 < right - left < SENTENCE_CHARACTER * first.size * (end - start):
            return None
        return first.frame, Run(" ".join(line[0].split()), left, right, first.baseline, first.size, first.font)

    def _line_runs(self, start: int, end: int) -> Iterator[tuple[Frame, Run]]:
        for token in _TOKEN.finditer(self.text, start, end):
            follows_blank = token.start() > start
            for frame, run in self._token_runs(*token.span()):
                run.follows_blank, follows_blank = follows_blank, False
                yield frame, run

    def _token_runs(self, start: int, end: int) -> Iterator[tuple[Frame, Run]]:
        text, first, last = self.text[start:end], self._style(start), self._style(end - 1)
        is_whole = first is last or (first == last and _PLAIN_WORD.fullmatch(text))
        if is_whole and first.frame and len(text) > 1 and UNKNOWN not in text:
            left, right = self._box(start, first.frame).left, self._box(end - 1, first.frame).right
            if 0 < right - left < WIDEST_CHARACTER * first.size * len(text):
                yield first.frame, Run(text, left, right, first.baseline, first.size, first.font)
                return
        for index, frame, run in self._by_character(start, end):
            if len(run.text) == 1 and _DOUBTFUL.match(run.text):
                run.text = self._as_drawn(index, frame, run, self.text[index + 1 : end] if index == start else "")
            yield frame, run

    def _by_character(self, start: int, end: int) -> list[tuple[int, Frame, Run]]:
        """Each run with the index of its first character."""
        found: list[tuple[int, Frame, Run]] = []
        before = None
        for index in range(start, end):
            style, character = self._style(index), self.text[index]
            if style.frame is None:
                continue
            left, _, right, _ = self._box(index, style.frame)
            run = found[-1][2] if style == before and UNKNOWN not in (character, found[-1][2].text) else None
            if run and run.left <= left < run.right + RUN_GAP * style.size:
                run.text, run.right = run.text + character, max(right, run.right)
            else:
                found.append((index, style.frame, Run(character, left, right, style.baseline, style.size, style.font)))
            before = style
        return found

    def _as_drawn(self, index: int, frame: Frame, run: Run, rest_of_word: str) -> str:
        """A font of signs may give its minus as 2 or as nothing, and TeX's gives its point as ":". The ink tells."""
        font = self._fonts[run.font]
        if run.text.isdigit() and _OF_SYMBOLS.search(self._font_name(font)):
            return _SIGNS.get(run.text, UNKNOWN)
        if not font or not self._pdfium.FPDFFont_GetIsEmbedded(font):
            is_odd = run.text == UNKNOWN or (run.text == "2" and self._is_of_signs(run.font))
            if is_odd and _DECIMAL.match(rest_of_word):
                self.guessed_signs.append(rest_of_word)
                return "−"
            return run.text
        ink = frame.turned(self._from_top(*self._page.get_charbox(index)))
        width, top, bottom = (length / run.size for length in _extent(ink, run.baseline))
        if width > 0.25 and 0 < top - bottom < 0.13 and 0.15 < bottom < 0.42:
            return "−"
        if run.text in ":;" and 0 < top < 0.22:
            return "." if run.text == ":" else ","
        return run.text

    def _is_of_signs(self, font: int) -> bool:
        """Whether the font never sets two characters in a row."""
        pairs = re.finditer(r"(?=\w\w)", self.text)
        return not any(self._style(at.start()).font == font == self._style(at.start() + 1).font for at in pairs)

    def _font_name(self, font: Any) -> str:
        name = ctypes.create_string_buffer(128)
        self._pdfium.FPDFFont_GetBaseFontName(font, name, len(name))
        return name.value.decode("latin-1")

    def _from_top(self, left: float, bottom: float, right: float, top: float) -> Box:
        return Box(left - self._left, self._top - top, right - self._left, self._top - bottom)

    def _box(self, index: int, frame: Frame) -> Box:
        box = self._rectangle
        self._pdfium.FPDFText_GetLooseCharBox(self._handle, index, box)
        return frame.turned(self._from_top(box.left, box.bottom, box.right, box.top))

    def _style(self, index: int) -> Style:
        text_object = self._pdfium.FPDFText_GetTextObject(self._handle, index)
        address = bytes(text_object)
        if address not in self._styles:
            self._styles[address] = self._new_style(index, text_object)
        return self._styles[address]

    def _new_style(self, index: int, text_object: Any) -> Style:
        pdfium = self._pdfium
        matrix, x, y = pdfium.FS_MATRIX(), ctypes.c_double(), ctypes.c_double()
        pdfium.FPDFText_GetMatrix(self._handle, index, matrix)
        pdfium.FPDFText_GetCharOrigin(self._handle, index, x, y)
        font = pdfium.FPDFTextObj_GetFont(text_object)
        self._fonts[address := int.from_bytes(bytes(font), "little")] = font
        angle, scale = math.atan2(matrix.b, matrix.a), math.hypot(matrix.a, matrix.b)
        if not scale > 0 or abs(math.remainder(angle, math.pi / 2)) > MOST_SLANT:
            return Style(None, 0, 0, address)
        frame = self._frames[round(angle / (math.pi / 2)) % 4]
        size = abs(pdfium.FPDFText_GetFontSize(self._handle, index) * (matrix.a * matrix.d - matrix.b * matrix.c))
        size /= scale
        if size < LEAST_SIZE:  # A font of bitmaps states no true size.
            box = self._box(index, frame)
            size = max(box.bottom - box.top, 1.6 * (box.right - box.left))
        baseline = frame.turned(self._from_top(x.value, y.value, x.value, y.value)).top
        return Style(frame if size >= LEAST_SIZE else None, round(baseline, 1), round(size, 1), address)


def _extent(ink: Box, baseline: float) -> tuple[float, float, float]:
    """Its width, and how far its top and its bottom are above the baseline."""
    return ink.right - ink.left, baseline - ink.top, baseline - ink.bottom
