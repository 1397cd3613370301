"""Opening users' files, and writing ours."""

import codecs
import errno
import os
import secrets
import shutil
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from spreplicate.errors import DataError, OptionError, warn

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 2**30
# The files of one shapefile, the last two being its table's memos
SIDECARS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".dbt", ".fpt")
# These formats can begin with plain text.
_DOCUMENT_MARKS = (b"%PDF", b"{\\rtf")
_BYTES_SEEN = 8192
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
    try:
        if not file.is_file():
            raise DataError(f"{file}: {'this is a folder, not a file' if file.is_dir() else 'no such file'}.")
    except OSError as error:
        raise DataError(f"{str(file)[:200]}: cannot be opened ({error.strerror}).") from None
    if file.stat().st_size > MAX_BYTES:
        raise DataError(f"{file.name}: the file is over the limit of 1 GiB. Keep only the columns that you need.")
    return file


def parts_of(file: Path) -> list[Path]:
    """The file and, if it belongs to a shapefile, the names that its other parts would have."""
    if file.suffix.lower() not in (".shp", ".dbf"):
        return [file]
    return list(dict.fromkeys([file, *(file.with_suffix(case(own)) for own in SIDECARS for case in (str, str.upper))]))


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
    except (OSError, LookupError, ValueError) as error:
        raise DataError(
            f"{file.name}: cannot be read as text ({error}). Name its encoding, or save it as UTF-8."
        ) from None
    if "\0" in text:
        raise DataError(f"{file.name}: this is not a text file. Check that its ending matches its format.")
    # CR CR LF is one line end converted twice, but CR CR alone is two: an empty line is an island in a GAL file.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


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
    payload = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(payload)  # A device or pipe must not be replaced.
            return
        file = Path(path).resolve()
        draft = file.with_name(f".{secrets.token_hex(8)}")
        try:
            if file.exists():
                if not os.access(file, os.W_OK):
                    raise PermissionError(errno.EACCES, "it is read-only")
                # The new file is never more open than the one that it replaces, not even while it is written.
                draft.touch(0o600)
                shutil.copymode(file, draft)
            draft.write_bytes(payload)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError, RuntimeError) as error:  # A loop of links is a RuntimeError.
        raise DataError(f"{str(path)[:200]}: cannot be written ({getattr(error, 'strerror', error)}).") from None


def protect(output: Path, inputs: Sequence[Path | None], folders: Sequence[Path] = ()) -> None:
    """`folders` came from someone else, so that no link anywhere in them is trusted."""
    given = [file for file in inputs if file]
    target = os.path.realpath(output)
    if any(target == os.path.realpath(part) for file in given for part in parts_of(file)):
        raise OptionError(f"{output} is one of the inputs, or a part of one. Choose another name for the output.")
    beside_inputs = {os.path.realpath(file.parent) for file in given}
    for step in (output.absolute(), *output.absolute().parents):
        home = Path(os.path.realpath(step.parent))
        is_foreign = any(home.is_relative_to(folder) for folder in folders)
        is_beside_inputs = step == output.absolute() and str(home) in beside_inputs and home != Path("/dev")
        if (is_foreign or is_beside_inputs) and os.path.islink(step):  # noqa: PTH114 (it never raises)
            raise OptionError(f"{step.name} is a link among the inputs, and was not followed. Choose another output.")
    if _is_not_text(Path(target)):
        raise OptionError(f"{output} exists and is not a text file, so it was kept. Choose another name.")


def _is_not_text(file: Path) -> bool:
    try:
        if not file.is_file():
            return False
        with file.open("rb") as stream:
            start = stream.read(_BYTES_SEEN)
    except OSError:
        return False  # Writing reports what is wrong.
    is_wide_text = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return start.startswith(_DOCUMENT_MARKS) or (b"\0" in start and not is_wide_text)
