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

from spreplicate.audit.propose.drafts import Draft, Inputs, Proposal, of_document
from spreplicate.audit.source import read_document
from spreplicate.audit.source.document import Document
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
    document: Document | None = None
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
            self.document = None

    def _read(self) -> None:
        document, data, weights = (self.files.get(name) for name in FIELDS)
        with self._blamed_on("document"):
            if document is None:
                raise OptionError("Choose the thesis or paper.")
            self.document = self.document or read_document(document)
        self.columns = []
        with self._blamed_on("data"):
            if weights and not data:
                raise OptionError("Weights are of use only with the data.")
            draft = Draft(data, weights, document=document, settings=self.options)
            draft.check()
            inputs = Inputs(draft)
            self.columns = [] if inputs.whole_table is None else [str(name) for name in inputs.whole_table.columns]
        if self.refusals.keys() & {"data", "weights"}:
            return
        with self._blamed_on("weights"):
            inputs.check_weights()
        if self.document and not self.refusals:
            with self._blamed_on("document"):
                self.proposal = of_document(self.document, inputs)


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
