"""Recognises a host's finished log, in one file or several, and reads its events."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from e10agent.config.profile import Profile
from e10agent.e10.events import Event, Kind
from e10agent.errors import UserError
from e10agent.files.context import ReadContext
from e10agent.files.host_logs.series import Series
from e10agent.files.input_file import HEAD_LENGTH, Input
from e10agent.mapping.gem.host_log import SmlLog
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.vocabulary import unusable
from e10agent.mapping.notices import Unmatched
from e10agent.protocols.sml.headers import HEADER
from e10agent.protocols.sml.items import BARE_LIST, ITEM_START
from e10agent.protocols.sml.reader import COLOUR
from e10agent.protocols.sml.smn import MESSAGE_START
from e10agent.text import counted, listed

_NO_CEILING = 2**62
_SHOWN, _COUNTED = 10, 10_000
_LINE_OF_A_LIST = re.compile(rf"^[ \t]*+{BARE_LIST.pattern}", re.MULTILINE)
_BETWEEN = r"(?:[ \t|-]{1,3}|, )"
_BYTES = rf"(?:{_BETWEEN}[0-9a-f]{{2}}){{4}}\b"
# Finds a hexadecimal dump: the header of an event report or alarm, or bytes soon after such a message's name.
_DUMP = re.compile(
    rf"\b(?:[08]6{_BETWEEN}0[3bd]|[08]5{_BETWEEN}01){_BETWEEN}(?:00{_BETWEEN}00|80{_BETWEEN}01){_BYTES}"
    rf"|(?:860b|8501)0000[0-9a-f]{{8}}0103|S0?[56]F[01]?1\b.{{0,200}}?\b0[01](?:{_BYTES}|[0-9a-f]{{18}})",
    re.IGNORECASE | re.DOTALL,
)
_STARTS_WITH_A_TIME = re.compile(r"\W*[\d/. T-]*\d\d:\d\d:\d\d(?:[.,:]\d+)?Z?[\] ]")


def is_host_log(source: Input, is_table: Callable[[], bool]) -> bool:
    """Search the whole file for a message. A table is not a log, even if a cell quotes a message."""
    start = source.head().lstrip("\ufeff \t\r\n")
    if start[:5].lower().startswith(("<!doc", "<html", "<?xml", "<tabl")):
        return bool(MESSAGE_START.search(start)) or "SECSMessageScenario" in start
    if not (_STARTS_WITH_A_TIME.match(start) and shows_a_message(start)) and is_table():
        return False
    with source.text() as text:
        return any(map(shows_a_message, iter(lambda: text.read(HEAD_LENGTH), "")))


def shows_a_message(text: str) -> bool:
    text = COLOUR.sub("", text)
    if MESSAGE_START.search(text) or _DUMP.search(text.replace("0x", "")):
        return True
    lists = (item for item in ITEM_START.finditer(text) if item["format"].upper() in ("L", "LIST"))
    return bool(HEADER.search(text) and (any(lists) or "L,3" in text or _LINE_OF_A_LIST.search(text)))


def read_logs(sources: Sequence[Input], context: ReadContext) -> Iterator[Event]:
    """Read the files as one tool's log. They may be given in any order."""
    if not sources:
        return
    tool, profile = _tool_and_profile(sources[0].name, context)
    series, notices = Series(sources, profile, context.config.zone_of(tool, profile)), FileNotices()
    log = SmlLog(
        tool,
        context.config,
        profile,
        Memory(),
        lambda message, why: context.problems.add(series.place(message.line), why),
        notices,
    )
    # Events whose time is a guess wait until the tool's clock is known, so that none has to be voided.
    waiting: list[Event] = []
    for message in series.messages(log.reader, log.begin_file, context.progress):
        events = log.events([message], _NO_CEILING)
        if log.last_logged:
            context.periods.file.times.add(log.last_logged)
        if any(event.kind is Kind.VOID for event in events):
            waiting.clear()
        waiting += [event for event in events if event.kind is not Kind.VOID]
        if not log.translator.clock.is_guessing:
            yield from waiting
            waiting.clear()
    yield from waiting
    for line in (*_assumptions(log), *notices.lines()):
        context.note(f"{series.name}: {line}")


def _assumptions(log: SmlLog) -> Iterator[str]:
    yield from log.times.assumptions()
    if log.copies.count:
        yield f"left out {counted(log.copies.count, 'message')} that the log has more than once"
    if alids := sorted(hold.alid for hold in log.translator.holds.open):
        yield f"these alarms are never cleared, so they stay set: {', '.join(alids[:_SHOWN])}"


class FileNotices:
    def __init__(self) -> None:
        self._unmatched: dict[Unmatched, Counter[str]] = {}
        self._warnings: list[str] = []

    def unmatched(self, kind: Unmatched, name: str) -> None:
        counts = self._unmatched.setdefault(kind, Counter())
        counts[name[:100] if name[:100] in counts or len(counts) < _COUNTED else "others"] += 1

    def clock_offset(self, ahead: int) -> None:
        """Do nothing, because only a live tool has a metric for its clock's offset."""

    def warn(self, problem: str) -> None:
        if len(self._warnings) <= _SHOWN:
            self._warnings.append(
                problem if len(self._warnings) < _SHOWN else "there are more warnings like these"
            )

    def lines(self) -> Iterator[str]:
        yield from self._warnings
        for kind, counts in self._unmatched.items():
            names = listed([f"{name} x{count:,}" for name, count in counts.most_common()], _SHOWN + 1)
            yield f"passed over {counted(counts.total(), kind)} that no rule covers: {names}"


def _tool_and_profile(name: str, context: ReadContext) -> tuple[str, Profile]:
    """Take the tool and the profile from the command line or, if it does not give them, from the config."""
    config, profile, tool = context.config, context.profile, context.tool
    profiles = {
        listed: config.profile(source.profile)
        for listed, settings in config.tools.items()
        if (source := settings.sml_log or settings.secs)
    }
    if tool is None:
        candidates = [listed for listed, own in profiles.items() if unusable(profile) or own == profile]
        if len(candidates) != 1:
            raise UserError(f"{name}: a host's log does not name its tool; give --tool NAME")
        tool = candidates[0]
    if unusable(profile) and tool in profiles:
        profile = context.profile_of(tool, profiles[tool])
    if reason := unusable(profile):
        raise UserError(f"{name}: this is a host's log, and {reason}. Name it with --config and --profile")
    return tool, profile
