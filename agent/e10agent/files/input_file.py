"""Opens a file or standard input so that it can be read more than once."""

import io
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from e10agent.errors import UserError
from e10agent.files.archives import is_archive, unpacked
from e10agent.system.files import open_shared
from e10agent.text import find_encoding

STANDARD_INPUT = "-"
HEAD_LENGTH = 2**18

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_REFUSED_SIGNATURES = {
    b"\x1f\x8b": "is compressed twice; unpack it first",
    b"7z\xbc\xaf": "is a 7z archive; unpack it first",
    b"Rar!\x1a": "is a RAR archive; unpack it first",
    b"%PDF-": "is a PDF; export the table as CSV or xlsx",
    b"SQLite format 3": "is a database; name it in the config's `database`, and give no file",
    b"PAR1": "is a Parquet file; export the table as CSV",
}
_REMEDY = "save the file as UTF-8, or name its code page with --encoding (`encoding` in a profile)"


class Input:
    def __init__(self, path: Path, name: str, *, has_siblings: bool = False) -> None:
        self.path = path
        self.name = name
        # The file is one of several in an archive, so the user did not choose it.
        self.has_siblings = has_siblings
        self.size = path.stat().st_size
        self._encoding = "utf-8"
        self._open_files: list[IO[bytes]] = []
        with open_shared(path) as file:
            start = file.read(16)
        self.is_workbook = start.startswith(_WORKBOOK_SIGNATURES)
        for signature, problem in _REFUSED_SIGNATURES.items():
            if start.startswith(signature):
                raise UserError(f"{name} {problem}")

    def choose_encoding(self, given: str | None, note: Callable[[str], None]) -> None:
        with open_shared(self.path) as file:
            encoding = find_encoding(file, self.name, _REMEDY, given)
        if encoding.example:
            note(f"{self.name}: read as {encoding.name}, as in {encoding.example!r}; --encoding changes that")
        self._encoding = encoding.name

    @contextmanager
    def text(self) -> Iterator[IO[str]]:
        """Open the file as text, from its start. Every kind of line end becomes `\\n`."""
        with open_shared(self.path) as file, io.TextIOWrapper(file, self._encoding) as text:
            self._open_files.append(file)
            try:
                yield text
            finally:
                self._open_files.remove(file)

    def head(self) -> str:
        with self.text() as text:
            return text.read(HEAD_LENGTH)

    def share_read(self) -> float:
        return self._open_files[0].tell() / self.size if self._open_files else 1.0


@contextmanager
def opened(argument: str, note: Callable[[str], None]) -> Iterator[list[Input]]:
    """Give the file itself or, if it is compressed, the files inside it."""
    name = "standard input" if argument == STANDARD_INPUT else argument
    with ExitStack() as stack:

        def new_folder() -> Path:
            return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="e10-")))

        try:
            path = Path(argument)
            if argument == STANDARD_INPUT or not path.is_file():
                pipe = (
                    sys.stdin.buffer if argument == STANDARD_INPUT else stack.enter_context(path.open("rb"))
                )
                path = new_folder() / "input"
                with path.open("wb") as copy:
                    shutil.copyfileobj(pipe, copy)
            files = unpacked(path, name, new_folder(), note) if is_archive(path) else [(path, name)]
            yield [Input(*file, has_siblings=len(files) > 1) for file in files]
        except OSError as error:
            raise UserError(f"{name}: {error.strerror or error}") from None
