"""Each visitor's files, in a folder of their own, and what was read from them."""

import re
import secrets
import shutil
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from werkzeug.datastructures import FileStorage
from werkzeug.utils import secure_filename

from spreplicate.audit.propose import Publication, read_publication
from spreplicate.audit.propose.drafts import Draft, Proposal, of_publication, table_of, with_weights
from spreplicate.errors import OptionError, SpreplicateError, SpreplicateWarning
from spreplicate.web.runs import Run

FIELDS, OPTIONS = ("document", "data", "weights"), ("id", "time", "map_id", "style", "values")
MOST_MEGABYTES, MOST_FILES, MOST_UPLOADS = 200, 12, 100
# Python's warnings are collected for the whole process, so one upload is read at a time.
_READING = threading.Lock()


@dataclass
class Upload:
    key: str
    folder: Path
    files: dict[str, Path] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    # By the input that caused each
    refusals: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    publication: Publication | None = None
    proposal: Proposal | None = None
    run: Run | None = None

    def take(self, files: Mapping[str, Sequence[FileStorage]], options: Mapping[str, str]) -> None:
        """Files that were given before stay, unless others take their place."""
        self.refusals, self.proposal = {}, None
        self.options = {name: options[name] for name in OPTIONS if options.get(name)}
        with _READING, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SpreplicateWarning)
            for name in FIELDS:
                with self._blamed_on(name):
                    self._save(name, [file for file in files[name] if file.filename])
            self._read()
        self.warnings = list(
            dict.fromkeys(self.worded(own.message) for own in caught if own.category is SpreplicateWarning)
        )

    def worded(self, message: object) -> str:
        """Without the folders, which mean nothing to the visitor."""
        return re.sub(re.escape(str(self.folder)) + r"[/\\][\w-]+[/\\]", "", str(message))

    @contextmanager
    def _blamed_on(self, name: str) -> Iterator[None]:
        try:
            yield
        except SpreplicateError as error:
            self.refusals.setdefault(name, self.worded(error))

    def _save(self, name: str, files: Sequence[FileStorage]) -> None:
        if not files:
            return
        paths = [self.folder / name / _safe_name(file.filename or "", name) for file in files]
        chief = [path for path in paths if path.suffix.lower() == ".shp" or len(paths) == 1]
        if len(chief) != 1 or len(paths) > MOST_FILES:
            raise OptionError("Give one file, or the files of one shapefile.")
        shutil.rmtree(self.folder / name, ignore_errors=True)
        (self.folder / name).mkdir()
        for file, path in zip(files, paths, strict=True):
            file.save(path)
        self.files[name] = chief[0]
        if name == "document":
            self.publication = None

    def _read(self) -> None:
        document, data, weights = (self.files.get(name) for name in FIELDS)
        id, time, map_id, style, values = (self.options.get(name) for name in OPTIONS)
        draft = Draft(data, weights, id=id, time=time, map_id=map_id, style=style, values=values, document=document)
        table = links = None
        with self._blamed_on("document"):
            if document is None:
                raise OptionError("Choose the thesis or paper.")
            self.publication = self.publication or read_publication(document)
            self.publication.check()
        with self._blamed_on("data"):
            if weights and not data:
                raise OptionError("Weights are of use only with the data.")
            table = table_of(draft)
        self.columns = [] if table is None else [str(name) for name in table.columns]
        with self._blamed_on("weights"):
            draft, links = with_weights(draft, table)
        if self.publication and not self.refusals:
            with self._blamed_on("data"):
                self.proposal = of_publication(self.publication, draft, table, links)


def _safe_name(given: str, otherwise: str) -> str:
    stem, dot, ending = re.split(r"[/\\]", given)[-1].rpartition(".")
    stem, ending = (stem, ending) if dot else (ending, "")
    return f"{secure_filename(stem)[:80] or otherwise}.{secure_filename(ending)[:10] or 'txt'}"


class Uploads:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.by_key: dict[str, Upload] = {}

    def new(self) -> Upload:
        if len(self.by_key) >= MOST_UPLOADS:
            raise OptionError(
                f"{MOST_UPLOADS} uploads are kept already. Download what you need, and start serve again."
            )
        key = secrets.token_hex(16)
        (self.home / key).mkdir()
        return self.by_key.setdefault(key, Upload(key, self.home / key))

    def stop_runs(self) -> None:
        for upload in self.by_key.values():
            if upload.run:
                upload.run.stop()
