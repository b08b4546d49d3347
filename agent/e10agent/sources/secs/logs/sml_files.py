"""A host's finished SML log, for `report` and `import`."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import Event, Kind
from e10agent.errors import UserError
from e10agent.sources.contract import Unmatched
from e10agent.sources.secs.gem.memory import Memory
from e10agent.sources.secs.gem.vocabulary import unusable
from e10agent.sources.secs.logs.sml import HEADER, Message
from e10agent.sources.secs.logs.sml_items import ITEM_START
from e10agent.sources.secs.logs.sml_log import SmlLog
from e10agent.text import counted

_NO_CEILING = 2**62
_SHOWN, _COUNTED = 10, 10_000


def looks_like_sml(head: str) -> bool:
    """A message's name, and somewhere an SML list. JSON or a page that quotes one does not count."""
    has_list = any(item["format"].upper() in ("L", "LIST") for item in ITEM_START.finditer(head))
    is_markup = head.lstrip("\ufeff \t\r\n")[:5].lower().startswith(("{", "[{", "<!doc", "<html", "<?xml"))
    return bool(HEADER.search(head)) and (has_list or "L,3" in head) and not is_markup


def read_sml(
    lines: Iterable[str],
    name: str,
    config: Config,
    profile: Profile,
    tool: str | None,
    on_bad: Callable[[int, str], None],
    note: Callable[[str], None],
    clocks: dict[str, Memory],
) -> Iterator[Event]:
    """`on_bad` gets the line and the reason of each message that can't be read, and `note` the rest.

    `clocks` carries each tool's clock from one file to the next.
    """
    tool, profile = _tool_and_profile(name, config, profile, tool)
    notices = _FileNotices()
    memory = clocks[tool] = replace(clocks.get(tool, Memory()), reports={}, recent=[])
    log = SmlLog(tool, config, profile, memory, lambda message, why: on_bad(message.line, why), notices)

    def messages() -> Iterator[list[Message]]:
        for number, line in enumerate(lines, 1):
            if found := log.reader.feed(number, line):
                yield found
        yield log.reader.finish()

    # Events whose time is a guess wait until the tool's clock is known, so that none must be taken back.
    waiting: list[Event] = []
    for found in messages():
        events = log.events(found, _NO_CEILING)
        if any(event.kind is Kind.VOID for event in events):
            waiting.clear()
        waiting += [event for event in events if event.kind is not Kind.VOID]
        if not log.translator.clock.is_guessing:
            yield from waiting
            waiting.clear()
    yield from waiting
    for line in notices.lines():
        note(f"{name}: {line}")


class _FileNotices:
    def __init__(self) -> None:
        self._unmatched: dict[Unmatched, Counter[str]] = {}
        self._warnings: list[str] = []

    def unmatched(self, kind: Unmatched, name: str) -> None:
        counts = self._unmatched.setdefault(kind, Counter())
        counts[name[:100] if name[:100] in counts or len(counts) < _COUNTED else "others"] += 1

    def clock_offset(self, ahead: int) -> None:
        """Only a live tool has a metric for it."""

    def warn(self, problem: str) -> None:
        if len(self._warnings) <= _SHOWN:
            self._warnings.append(problem if len(self._warnings) < _SHOWN else "and more of the kind")

    def lines(self) -> Iterator[str]:
        yield from self._warnings
        for kind, counts in self._unmatched.items():
            names = [f"{name} x{count:,}" for name, count in counts.most_common(_SHOWN)]
            more = f", and {len(counts) - _SHOWN:,} more" if len(counts) > _SHOWN else ""
            yield f"passed over {counted(counts.total(), kind)} that no rule covers: {', '.join(names)}{more}"


def _tool_and_profile(name: str, config: Config, profile: Profile, tool: str | None) -> tuple[str, Profile]:
    """What the command line leaves out, the config may tell."""
    profiles = {
        listed: config.profile(source.profile)
        for listed, settings in config.tools.items()
        if (source := settings.sml_log or settings.secs)
    }
    if tool is None:
        candidates = [listed for listed, own in profiles.items() if unusable(profile) or own == profile]
        if len(candidates) != 1:
            raise UserError(f"{name}: an SML log does not name its tool; give --tool NAME")
        tool = candidates[0]
    if unusable(profile):
        profile = profiles.get(tool, profile)
    if reason := unusable(profile):
        raise UserError(f"{name}: this is an SML log, and {reason}. Name it with --config and --profile")
    return tool, profile
