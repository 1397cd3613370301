"""Putting the files that a LaTeX source inputs, and the commands that its author defined, in their places."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import Any

from spreplicate.audit.source.latex_syntax import UNSHOWN, arguments_of, command_of, parsed, raw_arguments_of, source_of
from spreplicate.audit.source.limits import (
    MOST_EXPANDED_CHARACTERS,
    MOST_INPUT_DEPTH,
    MOST_LATEX_CHARACTERS,
    check_limit,
)
from spreplicate.files import read_text

_DEFINITIONS = ("newcommand", "renewcommand", "providecommand", "def", "gdef")
# A definition that uses TeX's own programming cannot be expanded by putting text in place.
_PROGRAM = re.compile(r"\\(?:if|csname|expandafter|let\b|[a-zA-Z]*@)")
# Parsing even a short text takes as long as this many characters of a long one.
_LEAST_COST = 20


@dataclass
class Expander:
    # Files are read only from here, since the source is someone else's.
    folder: Path | None
    notes: list[str] = field(default_factory=list)
    # For each command, how many arguments it takes and what it stands for
    _definitions: dict[str, tuple[int, str]] = field(default_factory=dict)
    _files_read: set[Path] = field(default_factory=set)
    _characters: int = 0
    _expanded: int = 0

    def parse(self, source: str) -> list[Any]:
        self._characters += max(len(source), _LEAST_COST)
        check_limit(self._characters, MOST_LATEX_CHARACTERS, "characters of LaTeX")
        return parsed(source)

    def expanded(self, nodes: Sequence[Any], within: tuple[str, ...] = ()) -> Iterator[Any]:
        """`within` names the commands and files that are being expanded."""
        check_limit(len(within), MOST_INPUT_DEPTH, "files or commands that input each other")
        position = 0
        while position < len(nodes):
            node, name = nodes[position], command_of(nodes[position])
            position += 1
            if name in _DEFINITIONS:
                self._define(name, raw_arguments_of(node))
            elif name in ("input", "include", "subfile") and arguments_of(node):
                text = self.file_text(source_of(arguments_of(node)[-1]), ".tex")
                yield from self.expanded(self.parse(text), (*within, name))
            elif name in self._definitions and name not in within and not arguments_of(node):
                arguments = _groups(nodes[position : position + self._definitions[name][0]])
                position += len(arguments)
                yield from self.expanded(parsed(self._body(name, arguments)), (*within, name))
            elif node is not None:
                yield node

    def _body(self, name: str, arguments: Sequence[str]) -> str:
        body = self._definitions[name][1]
        self._expanded += _LEAST_COST + len(body) + body.count("#") * max(map(len, arguments), default=0)
        check_limit(self._expanded, MOST_EXPANDED_CHARACTERS, "characters that its own commands stand for")
        given = dict(zip("123456789", arguments, strict=False))
        return re.sub(r"#(\d)", lambda found: given.get(found[1], ""), body)

    def _define(self, command: str, arguments: list[str]) -> None:
        if command.endswith("def"):
            name, parameters, body = arguments
            count = parameters.count("#")
        else:
            _, name, given, default, body = arguments
            count = int(given) if re.fullmatch("[0-9]", given) else 0
            if default:
                return
        name = name.strip().lstrip("\\")
        is_whole = body.count("\\begin{") == body.count("\\end{")
        if name and name not in UNSHOWN and is_whole and not _PROGRAM.search(body):
            self._definitions[name] = count, body

    def file_text(self, name: str, suffix: str = "") -> str:
        """Each file is read once."""
        file = self._found(name.removesuffix(suffix) + suffix) or self._found(name)
        if file is None:
            self.notes.append(f"The source inputs {name[:200]}, which is not in its folder and was not read.")
            return ""
        is_new = file not in self._files_read
        self._files_read.add(file)
        return read_text(file) if is_new else ""

    def _found(self, name: str) -> Path | None:
        if self.folder is None:
            return None
        try:
            file = (self.folder / name).resolve()
            return file if file.is_relative_to(self.folder) and file.is_file() else None
        except (OSError, ValueError, RuntimeError):  # The name is too long, or is a loop of links.
            return None

    def mark_as_read(self, file: Path) -> None:
        self._files_read.add(file.resolve())


def _groups(nodes: Sequence[Any]) -> list[str]:
    """The parser does not know an author's command, and gives its arguments as the groups that follow it."""
    return [source_of(node) for node in takewhile(lambda node: getattr(node, "delimiters", "")[:1] == ("{",), nodes)]
