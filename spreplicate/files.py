"""Opening users' files, and writing ours."""

import codecs
import os
import re
import secrets
import zipfile
from pathlib import Path
from typing import TypeAlias

from spreplicate.errors import DataError, warn

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 2**30
# The UTF-32 marks come first, because the little-endian one begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def existing_file(path: PathLike) -> Path:
    file = Path(path)
    if not file.is_file():
        raise DataError(f"{file}: {'this is a folder, not a file' if file.is_dir() else 'no such file'}.")
    if file.stat().st_size > MAX_BYTES:
        raise DataError(f"{file.name}: the file is over the limit of 1 GiB. Keep only the columns that you need.")
    return file


def check_archive(file: Path) -> list[str]:
    """The members of a zip file, unless it unpacks to more than the limit."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, OSError):
        raise DataError(f"{file.name}: the file is damaged, or is not in the {file.suffix} format.") from None
    if sum(member.file_size for member in members) > MAX_BYTES:
        raise DataError(f"{file.name}: the file unpacks to more than the limit of 1 GiB.")
    return [member.filename for member in members]


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """Decode a file as its byte-order mark says, else as UTF-8, else (with a warning) as Windows-1252."""
    file = existing_file(path)
    try:
        content = file.read_bytes()
        text = content.decode(encoding) if encoding else _decode(content, file.name)
    except (OSError, LookupError, UnicodeError) as error:
        raise DataError(
            f"{file.name}: cannot be read as text ({error}). Name its encoding, or save it as UTF-8."
        ) from None
    if "\0" in text:
        raise DataError(f"{file.name}: this is not a text file. Check that its ending matches its format.")
    # CR CR LF is one line end converted twice, but CR CR alone is two: an empty line is an island in a GAL file.
    return re.sub(r"\r\r?\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))


def _decode(content: bytes, name: str) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return content.decode(encoding)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252")
    if "\0" not in text:
        warn(f"{name} is not UTF-8, and was read as Windows-1252. If its letters look wrong, pass its encoding.")
    return text


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Write through a temporary neighbour, so that a failure leaves any earlier file as it was."""
    file = Path(path).resolve()
    payload = content.encode() if isinstance(content, str) else content
    draft = file.with_name(f".{file.name}.{secrets.token_hex(4)}")
    try:
        if file.exists() and not file.is_file():
            file.write_bytes(payload)  # A device or pipe must not be replaced.
            return
        try:
            draft.write_bytes(payload)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(f"{path}: cannot be written ({error.strerror}).") from None
