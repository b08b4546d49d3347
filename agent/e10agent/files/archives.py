"""Unpacks the files inside a zip or gzip file into a temporary folder."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO

from e10agent.errors import UserError

MAX_UNPACKED_BYTES = 2**31
MAX_MEMBERS = 1000
# A table usually unpacks to 10 to 50 times its size. A small file may exceed the ratio, as it does no harm.
MAX_RATIO = 500
_ALWAYS_ALLOWED_BYTES = 2**25

_GZIP_SIGNATURE, _ZIP_SIGNATURE = b"\x1f\x8b", b"PK\x03\x04"
_WORKBOOK_PARTS = frozenset(("[Content_Types].xml", "mimetype", "xl/workbook.xml"))
_NO_DATA = re.compile(
    r"(?i)(^|/)(__MACOSX/|\.\w|~\$|(readme|licen[cs]e)[^/]*$|thumbs\.db$)"
    r"|\.(md|pdf|png|jpe?g|gif|docx?|pptx?|pbix|twbx?|py|ipynb|sql|ya?ml|ini)$"
)
_DAMAGE = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    UnicodeDecodeError,
)


def is_archive(path: Path) -> bool:
    """A workbook is a zip file too, but no archive. A damaged zip file is treated as a workbook."""
    with path.open("rb") as file:
        start = file.read(4)
    if start != _ZIP_SIGNATURE:
        return start.startswith(_GZIP_SIGNATURE)
    try:
        with zipfile.ZipFile(path) as archive:
            return _WORKBOOK_PARTS.isdisjoint(archive.namelist())
    except _DAMAGE:
        return False


def unpacked(path: Path, name: str, folder: Path, note: Callable[[str], None]) -> list[tuple[Path, str]]:
    """Return each file's path and its name for messages. A name in the archive is never used as a path."""
    room = min(MAX_UNPACKED_BYTES, max(_ALWAYS_ALLOWED_BYTES, MAX_RATIO * path.stat().st_size))
    try:
        with path.open("rb") as file:
            if file.read(2) == _GZIP_SIGNATURE:
                with gzip.open(path) as packed:
                    _copy(packed, folder / "0", room, name)
                return [(folder / "0", name)]
        with zipfile.ZipFile(path) as archive:
            members = _data_members(archive, name, note)
            if sum(member.file_size for member in members) > room:
                raise _too_large(name)
            for number, member in enumerate(members):
                with archive.open(member) as part:
                    _copy(part, folder / str(number), member.file_size, name)
            return [(folder / str(number), f"{name}/{one.filename}") for number, one in enumerate(members)]
    except _DAMAGE as error:
        cause = "it has a password" if "password" in str(error) else error
        raise UserError(f"{name} is compressed, and can't be unpacked: {cause}") from None


def _data_members(archive: zipfile.ZipFile, name: str, note: Callable[[str], None]) -> list[zipfile.ZipInfo]:
    files = sorted((one for one in archive.infolist() if not one.is_dir()), key=lambda one: one.filename)
    members = [one for one in files if one.file_size and not _NO_DATA.search(one.filename)]
    if not members:
        raise UserError(f"{name} holds no table or log")
    if len(members) > MAX_MEMBERS:
        raise UserError(
            f"{name} holds more than {MAX_MEMBERS:,} files; unpack it, and give only the files that you need"
        )
    if others := [PurePosixPath(one.filename).name for one in files if one not in members][:10]:
        note(f"{name}: left out {', '.join(map(repr, others))}")
    return members


def _copy(packed: IO[bytes] | io.BufferedIOBase, path: Path, room: int, name: str) -> None:
    with path.open("wb") as copy:
        while block := packed.read(2**20):
            if copy.tell() + len(block) > room:
                raise _too_large(name)
            copy.write(block)


def _too_large(name: str) -> UserError:
    return UserError(f"{name} unpacks to more than 2 GiB, or {MAX_RATIO} times its size; unpack it yourself")
