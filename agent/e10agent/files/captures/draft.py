"""The draft config for a packet capture: the address of each tool in it, and a profile for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from e10agent.errors import BadEvent, UserError
from e10agent.files.captures.addresses import UnnamedTools, tools_by_address
from e10agent.files.captures.packet_files import PacketFiles
from e10agent.files.captures.reader import NO_CONVERSATION
from e10agent.files.context import ReadContext
from e10agent.files.input_file import Input
from e10agent.mapping.capture.traffic import Overheard, Traffic
from e10agent.mapping.drafts.draft import PROFILE_NAME, Draft
from e10agent.mapping.drafts.gem_profile import GemDrafter
from e10agent.mapping.drafts.gem_survey import KINDS_SURVEYED, GemSurvey
from e10agent.protocols.hsms.frames import Frame
from e10agent.protocols.pcap.reassembly import Break
from e10agent.protocols.secs.transport import decode_message
from e10agent.text import counted
from e10agent.times import format_time

_MAX_TOOLS = 100


@dataclass
class _CapturedTool:
    survey: GemSurvey
    first: int
    last: int = 0
    gaps: int = 0
    # Has True if the tool's messages were captured, and False if the host's were.
    sides: set[bool] = field(default_factory=set)

    def take(self, time: int, is_from_tool: bool, what: Frame | Break, encoding: str) -> None:
        if isinstance(what, Break):
            self.gaps += is_from_tool and what is Break.HOLE
            return
        self.last = max(time, self.last)
        self.sides.add(is_from_tool)
        if not what.stype and what.kind in KINDS_SURVEYED:
            try:
                self.survey.take(decode_message(what, encoding), time)
            except BadEvent as error:
                self.survey.count_unreadable(format_time(time), error)

    def questions(self) -> Iterator[str]:
        if True not in self.sides:
            yield "Only the host's messages were captured. Mirror both directions of the port."
        if False not in self.sides:
            yield (
                "Only the tool's messages were captured, so the host's report definitions (S2F33) and "
                "status requests (S1F3) are missing. Mirror both directions of the port."
            )
        if self.gaps:
            yield (
                f"The tool's messages have {counted(self.gaps, 'gap')} where packets are missing. After a "
                f"gap, the time is unknown until the tool reports its state again."
            )


def draft_capture(sources: Sequence[Input], context: ReadContext) -> Draft:
    files, strangers = PacketFiles(sources, context), UnnamedTools()
    found = _survey(files, strangers, context)
    if not found:
        raise UserError(f"{files.name}: {NO_CONVERSATION}")
    listed, tools, profiles = tools_by_address(context.config), {}, dict[str, dict[str, object]]()
    draft = Draft([f"{files.name} has {counted(len(strangers.tools), 'tool')}."])
    for index, seen in found.items():
        host, port = address = strangers.addresses[index]
        tool = (len(found) == 1 and context.tool) or listed.get(address, [f"TOOL{index + 1:02}"])[0]
        survey, zone = seen.survey, context.config.zone_of(tool, context.profile)
        drafter = GemDrafter(survey, zone)
        period = f"from {format_time(seen.first, zone)} to {format_time(seen.last, zone)}"
        draft.findings.append(f"{tool}, at {host} with port {port}, has {survey.summary()}, {period}.")
        draft.findings += drafter.listings()
        if survey.events or survey.alarms:
            name = f"{PROFILE_NAME}{len(profiles) + 1 if profiles else ''}"
            timezone = {"timezone": str(zone)} if context.profile.timezone else {}
            profiles[name] = drafter.profile(has_times=True) | timezone
            tools[tool] = {"capture": {"host": host, "port": port, "profile": name}}
        prefix = f"{tool}: " if len(found) > 1 else ""
        draft.questions += [prefix + question for question in (*drafter.questions, *seen.questions())]
    if not profiles:
        raise UserError(
            f"{files.name}: no event report or alarm in this capture can be read. Check that the host has "
            "enabled the tool's events, and that the mirror port copies what the tool sends"
        )
    draft.questions += [
        "A capture shows only the events and alarms that the host has enabled.",
        "To follow a growing capture with `run`, add its folder or pipe as `path` under `capture`.",
    ]
    draft.profile, draft.further_profiles = profiles.pop(PROFILE_NAME), profiles
    draft.config = {"tools": tools}
    return draft


def _survey(files: PacketFiles, strangers: UnnamedTools, context: ReadContext) -> dict[int, _CapturedTool]:
    traffic, encoding = Traffic(KINDS_SURVEYED), context.profile.encoding or "utf-8"
    found: dict[int, _CapturedTool] = {}

    def overheard() -> Iterator[Overheard]:
        for batch in files.batches():
            yield from traffic.take(batch)
        yield from traffic.finish()

    for conversation, time, is_from_tool, what in overheard():
        if (index := strangers.index_of(conversation)) is not None and index < _MAX_TOOLS:
            if index not in found:
                found[index] = _CapturedTool(GemSurvey(context.profile), time)
            found[index].take(time, is_from_tool, what, encoding)
    for name, (flaw, _) in files.flaws.items():
        context.note(f"{name}: {flaw}.")
    for trouble, count in traffic.segments.troubles.items():
        context.note(f"There {'is' if count == 1 else 'are'} {counted(count, 'packet')} {trouble}.")
    if len(strangers.tools) > _MAX_TOOLS:
        context.note(f"Only the first {_MAX_TOOLS} tools were examined.")
    return found
