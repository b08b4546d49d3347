"""A draft config for a capture: each tool's address, and a profile as a host's log of it would get."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from e10agent.errors import BadEvent, UserError
from e10agent.files.captures.addresses import Strangers, tools_by_address
from e10agent.files.captures.packet_files import PacketFiles
from e10agent.files.captures.reader import NO_CONVERSATION
from e10agent.files.context import ReadContext
from e10agent.files.input_file import Input
from e10agent.mapping.capture.traffic import Overheard, Traffic
from e10agent.mapping.capture.watch import as_logged
from e10agent.mapping.drafts.draft import PROFILE_NAME, Commented, Draft
from e10agent.mapping.drafts.gem_profile import Drafter
from e10agent.mapping.drafts.gem_survey import KINDS_SURVEYED, Surveyor
from e10agent.protocols.hsms.frames import Frame
from e10agent.protocols.pcap.reassembly import Break
from e10agent.text import counted
from e10agent.times import format_time

MOST_SURVEYED = 100


@dataclass
class _Seen:
    """Of one tool."""

    surveyor: Surveyor
    first: int
    last: int = 0
    holes: int = 0
    bad: int = 0
    # Whether the tool's messages were captured, and whether the host's were.
    sides: set[bool] = field(default_factory=set)

    def take(self, time: int, is_from_tool: bool, what: Frame | Break, encoding: str) -> None:
        if isinstance(what, Break):
            self.holes += is_from_tool and what is Break.HOLE
            return
        self.last = max(time, self.last)
        self.sides.add(is_from_tool)
        if not what.stype and what.kind in KINDS_SURVEYED:
            try:
                self.surveyor.take(as_logged(what, encoding), time)
            except BadEvent:
                self.bad += 1

    def doubts(self) -> Iterator[str]:
        if True not in self.sides:
            yield "Only the host's side was captured; mirror the tool's direction too."
        if False not in self.sides:
            yield "Only the tool's side was captured, so no S2F33 or S1F3 can be seen."
        if self.holes:
            yield f"What the tool sent has {counted(self.holes, 'hole')}, each unknown until the next state."
        if self.bad:
            yield f"{counted(self.bad, 'message')} can't be read."


def draft_capture(sources: Sequence[Input], context: ReadContext) -> Draft:
    files, strangers = PacketFiles(sources, context), Strangers()
    found = _survey(files, strangers, context)
    if not found:
        raise UserError(f"{files.name}: {NO_CONVERSATION}")
    listed, tools, profiles = tools_by_address(context.config), {}, dict[str, dict[str, object]]()
    comments = [f"{files.name} has {counted(len(strangers.tools), 'tool')}."]
    for index, seen in found.items():
        host, port = address = strangers.addresses[index]
        tool = (len(found) == 1 and context.tool) or listed.get(address, [f"TOOL{index + 1:02}"])[0]
        note = context.note if len(found) == 1 else _named(context.note, tool)
        survey, zone = seen.surveyor.survey, context.config.zone_of(tool, context.profile)
        drafter = Drafter(survey, zone, note)
        profile = drafter.profile(has_times=True) if survey.events or survey.alarms else {}
        if drafter.guesses:
            profile["unchecked"] = Commented(drafter.guesses, "each report repeats these until deleted")
        if profile and seen.bad:
            profile["skip_bad_rows"] = Commented(True, "each report says how many")
        if profile and context.profile.timezone:
            profile["timezone"] = str(zone)
        for doubt in seen.doubts():
            note(doubt)
        sets = sum(alarm.sets for alarm in survey.alarms.values())
        first, last = format_time(seen.first, zone), format_time(seen.last, zone)
        comments += [
            "",
            f"{tool}, at {host} with port {port}, has {counted(survey.events.total(), 'event report')} and "
            f"{counted(sets, 'alarm')}, from {first} to {last}.",
            *drafter.tables(),
        ]
        if profile:
            name = f"{PROFILE_NAME}{len(profiles) + 1 if profiles else ''}"
            profiles[name], tools[tool] = profile, {"capture": {"host": host, "port": port, "profile": name}}
    if not profiles:
        raise UserError(
            f"{files.name}: no event report or alarm in it can be read. A tool sends only those that its "
            "host has enabled, and the mirror must have the tool's direction"
        )
    context.note("Only the events and alarms that the host has enabled can be seen.")
    context.note("To follow a capture with `run`, add its folder or pipe to `capture` as `path`.")
    return Draft(comments, profiles.pop(PROFILE_NAME), {"tools": tools}, profiles)


def _named(note: Callable[[str], None], tool: str) -> Callable[[str], None]:
    return lambda text: note(f"{tool}: {text}")


def _survey(files: PacketFiles, strangers: Strangers, context: ReadContext) -> dict[int, _Seen]:
    traffic, found, encoding = (
        Traffic(KINDS_SURVEYED),
        dict[int, _Seen](),
        context.profile.encoding or "utf-8",
    )

    def overheard() -> Iterator[Overheard]:
        for batch in files.batches():
            yield from traffic.take(batch)
        yield from traffic.finish()

    for conversation, time, is_from_tool, what in overheard():
        if (index := strangers.index_of(conversation)) is not None and index < MOST_SURVEYED:
            if index not in found:
                found[index] = _Seen(Surveyor(context.profile), time)
            found[index].take(time, is_from_tool, what, encoding)
    for name, (flaw, _) in files.flaws.items():
        context.note(f"{name}: {flaw}.")
    for trouble, count in traffic.segments.troubles.items():
        context.note(f"There {'is' if count == 1 else 'are'} {counted(count, 'packet')} {trouble}.")
    if len(strangers.tools) > MOST_SURVEYED:
        context.note(f"Only the first {MOST_SURVEYED} tools were looked at.")
    return found
