"""Reads the events in finished captures, for `report` and `import`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from e10agent.config.profile import Profile
from e10agent.e10.events import Event, Kind
from e10agent.errors import BadEvent, UserError
from e10agent.files.captures.addresses import UnnamedTools, as_yaml, tools_by_address
from e10agent.files.captures.packet_files import PacketFiles
from e10agent.files.context import ReadContext
from e10agent.files.host_logs.reader import FileNotices
from e10agent.files.input_file import Input
from e10agent.mapping.capture.tap import Tap
from e10agent.mapping.capture.traffic import Conversation, Traffic
from e10agent.mapping.capture.watch import READ, Watch, WatchMemory
from e10agent.mapping.gem.translator import ReportMissing
from e10agent.mapping.gem.vocabulary import unusable
from e10agent.protocols.hsms.frames import Frame
from e10agent.text import counted
from e10agent.times import format_time

_NO_CEILING = 2**62
_SHOWN = 10
NO_CONVERSATION = "it has no HSMS conversation in which a tool reports or its host asks"


def read_captures(sources: Sequence[Input], context: ReadContext) -> Iterator[Event]:
    if not sources:
        return
    files, config, named = PacketFiles(sources, context), context.config, context.tool
    listed = {tool for tools in tools_by_address(config).values() for tool in tools}
    run = _Pass(files, context, None if named in listed else named)
    yield from run.events()
    # If no address in the config matched the tool, a single unnamed conversation can still be that tool.
    meant = named or _only_tool(context)
    if run.unnamed.tools and not run.default_tool and meant not in run.watches:
        if meant and len(run.unnamed.tools) == 1 and (named or not run.watches):
            address = as_yaml(run.unnamed.addresses[0])
            run.add_notes()
            context.note(
                f"{files.name}: {address} is the only address that the config does not name, "
                f"so it was taken for {meant}"
            )
            run = _Pass(files, context, meant, is_second=True)
            yield from run.events()
        elif named or not run.watches:
            raise run.ambiguity()
    run.add_notes()
    for name, (flaw, is_damage) in files.flaws.items():
        if is_damage:
            context.problems.add(name, flaw)
        else:
            context.note(f"{name}: {flaw}")
    for trouble, count in run.troubles.items():
        context.note(f"{files.name}: {counted(count, 'packet')} {trouble}")
    if not (run.watches or context.other_tools or context.problems.count):
        raise UserError(f"{files.name}: {NO_CONVERSATION}")


def _only_tool(context: ReadContext) -> str | None:
    """Return the config's only SECS tool, unless its `capture` address shows that this is another tool."""
    tools = [(name, tool) for name, tool in context.config.tools.items() if tool.hsms_source]
    return tools[0][0] if len(tools) == 1 and not tools[0][1].capture else None


class _Pass:
    """One pass over the files. A conversation whose address is not in the config goes to `default_tool`."""

    def __init__(
        self, files: PacketFiles, context: ReadContext, default_tool: str | None, *, is_second: bool = False
    ) -> None:
        self._files, self._context, self.default_tool, self._is_second = (
            files,
            context,
            default_tool,
            is_second,
        )
        self._listed = tools_by_address(context.config)
        self._tap = Tap(Traffic(READ), self._watch_of)
        self.troubles = self._tap.traffic.segments.troubles
        self.unnamed = UnnamedTools()
        self.watches: dict[str, Watch] = {}
        self._notices: defaultdict[str, FileNotices] = defaultdict(FileNotices)
        # For each tool: how many reports had no known layout, and the problem with the first of them.
        self._unknown_reports: Counter[str] = Counter()
        self._first_unknown: dict[str, str] = {}
        # Events with a guessed time wait here until the tool's clock is known, so that none has to be voided.
        self._waiting: defaultdict[str, list[Event]] = defaultdict(list)

    def events(self) -> Iterator[Event]:
        for batch in self._files.batches():
            yield from self._settled(self._tap.take(batch, _NO_CEILING))
        yield from self._settled(self._tap.finish(_NO_CEILING))
        for events in self._waiting.values():
            yield from events
        if self.default_tool and len(self.unnamed.tools) > 1:
            raise self.ambiguity()

    def _settled(self, events: list[Event]) -> Iterator[Event]:
        for event in events:
            if event.kind is Kind.VOID:
                self._waiting[event.tool].clear()
            else:
                self._waiting[event.tool].append(event)
        for tool in list(self._waiting):
            if not self.watches[tool].translator.clock.is_guessing:
                yield from self._waiting.pop(tool)

    def _watch_of(self, conversation: Conversation) -> Watch | None:
        context = self._context
        tools = next((self._listed[one] for one in conversation.addresses if one in self._listed), [])
        if not tools:
            tool = self.default_tool if self.unnamed.index_of(conversation) == 0 else None
        elif len(tools) > 1 and context.tool not in tools:
            raise UserError(
                f"{self._files.name}: {conversation} may be {' or '.join(tools)}; give --tool NAME"
            )
        else:
            tool = None if self._is_second else context.tool if context.tool in tools else tools[0]
        if tool is None or not context.selects(tool):
            return None
        if tool not in self.watches:
            profile, on_bad = self._profile_of(tool), partial(self._on_bad, tool)
            self.watches[tool] = Watch(
                tool, context.config, profile, WatchMemory(), self._notices[tool], on_bad
            )
        return self.watches[tool]

    def _profile_of(self, tool: str) -> Profile:
        """If the config lists several tools, --profile applies to --tool and to tools with no profile."""
        context = self._context
        profile, listed = context.profile, context.config.tools.get(tool)
        name = listed.hsms_source.profile if listed and listed.hsms_source else None
        if name and (unusable(profile) or (len(self._listed) > 1 and tool != context.tool)):
            profile = context.profile_of(tool, context.config.profile(name))
        if reason := unusable(profile):
            raise UserError(
                f"{self._files.name}: this is a capture of {tool}, and {reason}. "
                "Name it with --config and --profile"
            )
        return profile

    def _on_bad(self, tool: str, frame: Frame, time: int, error: BadEvent) -> None:
        # This is normal if the capture begins after the host's set-up, so it does not count as a bad row.
        if isinstance(error, ReportMissing):
            self._unknown_reports[tool] += 1
            self._first_unknown.setdefault(tool, f"at {format_time(time)}, {error}")
        else:
            self._context.problems.add(
                f"{self._files.name}, {frame.name} of {tool} at {format_time(time)}", error
            )

    def ambiguity(self) -> UserError:
        addresses = self.unnamed.addresses
        if len(addresses) == 1:
            return UserError(f"{self._files.name}: a capture does not name its tool; give --tool NAME")
        lines = [
            f"  NAME{n}: {{capture: {as_yaml(one)}}}" for n, one in enumerate(addresses[: 5 * _SHOWN], 1)
        ]
        return UserError(
            f"{self._files.name} has {counted(len(addresses), 'tool')} that the config does not name. "
            "Name those that you want, each with its `profile`:\n" + "\n".join(["tools:", *lines])
        )

    def add_notes(self) -> None:
        for tool, watch in self.watches.items():
            for line in (*self._remarks(tool, watch), *self._notices[tool].lines()):
                self._context.note(f"{self._files.name}, {tool}: {line}")
        if self.watches and not self.default_tool and (addresses := self.unnamed.addresses):
            self._context.note(
                f"{self._files.name}: passed over {counted(len(addresses), 'tool')} that the config does not "
                f"name: {', '.join(map(as_yaml, addresses[:_SHOWN]))}"
            )

    def _remarks(self, tool: str, watch: Watch) -> Iterator[str]:
        if not watch.memory.heard:
            yield "only the host's side was captured; mirror the tool's direction too"
        elif not watch.reports:
            yield "none of the profile's events or alarms was found; a tool sends only enabled ones"
        if watch.holes:
            yield f"{counted(watch.holes, 'hole')} in what the tool sent; each leaves some time unknown"
        if count := self._unknown_reports[tool]:
            yield (
                f"{counted(count, 'event')} had no known layout, so the time is unknown until the next "
                f"state. The first was {self._first_unknown[tool]}. "
                "If the capture has no S2F33 for a report, list it under `reports` in the profile"
            )
