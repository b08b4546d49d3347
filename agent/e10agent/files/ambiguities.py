"""What a file leaves open."""

from collections.abc import Mapping, Sequence

from e10agent.errors import UserError

SEE_INSPECT = "`e10-agent inspect FILE` says what is in it, and drafts a profile."


class Doubt(UserError):
    """A reader refuses. A draft goes on with the profile keys in `guess`, and says `guessed` of them."""

    def __init__(self, message: str, guess: Mapping[str, object] | None = None, guessed: str = "") -> None:
        super().__init__(message)
        self.guess = dict(guess or {})
        self.guessed = guessed


class Doubts(UserError):
    """All of one table's, so that they can be settled in one go."""

    def __init__(self, name: str, doubts: Sequence[Doubt]) -> None:
        lines = [f"{name}: {str(doubt).removeprefix(f'{name}: ')}" for doubt in doubts]
        super().__init__("\n".join([f"{name} can't be read as it is. {SEE_INSPECT}", *lines]))
        self.doubts = doubts
