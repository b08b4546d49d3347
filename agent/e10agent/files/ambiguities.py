"""Errors for a file that can be read in more than one way."""

from collections.abc import Mapping, Sequence

from e10agent.errors import UserError

SEE_INSPECT = "`e10-agent inspect FILE` shows what the file contains, and drafts a profile for it."


class Doubt(UserError):
    """`report` and `import` refuse the file with this message.

    `inspect` goes on instead. It adds the keys in `guess` to its draft, and the sentence `guessed` to the
    draft's `unchecked` list.
    """

    def __init__(self, message: str, guess: Mapping[str, object] | None = None, guessed: str = "") -> None:
        super().__init__(message)
        self.guess = dict(guess or {})
        self.guessed = guessed


class Doubts(UserError):
    """All doubts about one table, so that the user can fix them together."""

    def __init__(self, name: str, doubts: Sequence[Doubt]) -> None:
        lines = [f"{name}: {str(doubt).removeprefix(f'{name}: ')}" for doubt in doubts]
        super().__init__("\n".join([f"{name} can't be read as it is. {SEE_INSPECT}", *lines]))
        self.doubts = doubts
