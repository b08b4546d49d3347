"""What a post, an amendment, a void and a reset share: they are for one entity at one time."""

from collections.abc import Iterable, Iterator, Mapping

from e10agent.config.profile import Profile
from e10agent.e10.events import Event, entity_name
from e10agent.errors import UserError
from e10agent.history.edits.request import NothingThere, Request
from e10agent.history.history import History
from e10agent.journal.wording import described
from e10agent.mapping.mapper import Mapper, tool_of
from e10agent.times import SECOND

SUGGESTIONS = 4


class EntityRequest:
    """A request for one entity and one time, together with that entity's history."""

    def __init__(self, request: Request, *, targets_stored_event: bool = False) -> None:
        """A request that targets a stored event must have a time, which may be in the future."""
        config = request.config
        self.request, self.when, self.mapper = request, request.when, Mapper(config, Profile())
        self.key = tool, module = tool_of(request.fields), request.name("module") or ""
        self.name = entity_name(tool, module)
        if targets_stored_event and "time" not in request.fields:
            raise UserError("give the time of what is to be corrected")
        self.time = request.time("time", request.now)
        self.end = request.time("end", 0) if "end" in request.fields else None
        if not targets_stored_event and (latest := max(self.time, self.end or 0)) > request.now:
            raise UserError(f"{self.when(latest)} is in the future")
        stored: set[str] = set()
        self.history = History(config, _noting_modules(request.tail.tool_events(tool), stored))
        listed = config.tools.get(tool)
        request.check_entity(tool, module, {*stored, *(("", *listed.modules) if listed else ())})
        self.timeline = self.history.timeline(self.key)
        request.check_not_compacted(self.key, self.time)
        if self.time >= (retired := self.timeline.rules.retired):
            raise NothingThere(f"{tool} was retired at {self.when(retired)}, and nothing after that counts")

    def described(self, event: Event) -> str:
        return described(event, self.request.config.timezone)

    def listing(self, events: Iterable[Event]) -> str:
        return "".join(f"\n  {self.described(event)}" for event in events)

    def in_typed_second(self, time: int) -> bool:
        """Whether `time` is within the second that the user typed. Pages show only whole seconds."""
        return time - time % SECOND == self.time

    def event_from(self, fields: Mapping[str, object], time: int) -> Event:
        event = self.mapper.event(fields, self.key[0], time)
        assert event, "only a profile can ignore a state"
        return event._replace(module=self.key[1], note=self.request.note, origin="")


def _noting_modules(events: Iterable[Event], modules: set[str]) -> Iterator[Event]:
    for event in events:
        modules.add(event.module)
        yield event
