"""The corrections of a range of time: mapping its states again, and voiding it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from e10agent.config.model import Config
from e10agent.e10.events import ALARM_RULE, EVENT_RULE, ROW_RULE, UNCOUNTED, Event, Kind, Origin, entity_name
from e10agent.e10.states import UNKNOWN, parse_substate
from e10agent.errors import UserError
from e10agent.history.edits.request import NothingThere, Plan, Request
from e10agent.journal.compactions import Summarised
from e10agent.journal.correction import FOREVER, Action, Change, Correction, Target, is_voidable, mapping_key
from e10agent.journal.overlap.stored import is_sent
from e10agent.mapping.gem.vocabulary import Vocabulary
from e10agent.mapping.mapper import MappedState, Mapper, UnmappedState, tool_of
from e10agent.text import counted, match_key

_MOST_NAMED = 20
_NO_VALUE = (
    "keep no value of the source's, as they were derived from signals by `rules`, are from a format 1 "
    "database or had a state that no profile gives. "
    "To mend those, import them again with --replace, or `correct void` their range first"
)


def remap(request: Request) -> Plan:
    change, config, forced = _change(request, Action.REMAP), request.config, request.name("profile")
    mapper_of = cache(lambda name: Mapper(config, config.profile(name or None)))
    if forced:
        mapper_of(forced)
    states: dict[str, tuple[str | None, str]] = {}
    trial, counts, unmapped = replace(change, states=states), Counter[str](), dict[str, None]()
    first, last, with_value, without_value = FOREVER, -FOREVER, 0, 0
    for seq, event in _events(request, change):
        if not change.selects(event):
            continue
        if not event.origin:
            without_value += bool(event.state) and is_sent(event)
            continue
        origin = Origin.parse(event.origin)
        if (key := mapping_key(event)) not in states:
            name = forced or _todays_profile(config, event.source, origin.profile)
            try:
                states[key] = (
                    _by_rule(config, name, origin) if origin.rule else mapper_of(name).state(origin.value)
                )
            except UnmappedState:
                # The state came from a flag or was assumed, so the profile has nothing to say about it.
                if origin.rule == ROW_RULE:
                    without_value += 1
                    continue
                # The value was not mapped when it arrived either, so the state is unknown already.
                if event.state is UNKNOWN:
                    with_value += 1
                    continue
                unmapped[f"{_value(origin)} ({f'profile {name}' if name else 'no profile'})"] = None
                continue
        with_value += 1
        if (mapped := trial.applied(seq, event)) and mapped != event:
            first, last = min(first, event.time), max(last, event.time)
            if is_sent(event) or event.kind is Kind.IGNORED:
                counts[f"{_value(origin)}: {_state(event)} becomes {_state(mapped)}"] += 1
    whose = entity_name(change.tool, change.module or "") + request.during(change.start, change.end)
    if unmapped:
        values = ", ".join(list(unmapped)[:_MOST_NAMED])
        raise UserError(f"today's profile does not map {values}; add that, or narrow the stretch")
    if not with_value:
        lack = f"The {counted(without_value, 'event')} of {whose} {_NO_VALUE}"
        raise NothingThere(lack if without_value else f"there is no state of {whose} to remap")
    remark = f"\n{counted(without_value, 'other event')} {_NO_VALUE}." if without_value else ""
    if not counts:
        events = f"the {counted(with_value, 'event')} of {whose}"
        return Plan(f"Nothing changes: today's profile maps {events} as they are.{remark}")
    listing = [f"{what} in {counted(count, 'event')}" for what, count in counts.most_common(_MOST_NAMED)]
    effect = f"Remapped {counted(counts.total(), 'event')} of {whose}: {'; '.join(listing)}"
    return Plan(effect + remark, _correction(replace(trial, end=last + 1), effect, first))


def _todays_profile(config: Config, source: str, then: str) -> str:
    """Return the profile to remap with. `then` is the profile that the event was first read with.

    If the event's live source has exactly one profile today, that profile is used instead.
    """
    today = {
        topic.profile or broker.profile or ""
        for broker in config.mqtt
        if broker.source_name == source
        for topic in broker.topics
    }
    if tool := config.tools.get(source):
        today |= {link.profile or "" for link in (tool.secs, tool.sml_log, tool.capture) if link}
    name = today.pop() if len(today) == 1 else then
    if name and not config.has_profile(name):
        raise UserError(
            f"some events were read with the profile {name!r}, which is gone; name one with --profile"
        )
    return name


def _by_rule(config: Config, name: str, origin: Origin) -> MappedState:
    profile = config.profile(name or None)
    native = Mapper(config, profile, for_fixed_states=True)
    if origin.rule == ROW_RULE and profile.row_state:
        return native.state(profile.row_state)
    if origin.rule == ALARM_RULE:
        category, _, alid = origin.value.partition(":")
        if alarm := Vocabulary(profile).alarm_rule(alid, int(category) if category.isdecimal() else None):
            return (None, "") if alarm.is_ignored else native.state(alarm.state)
    for ceid, rule in profile.events.items() if origin.rule == EVENT_RULE else ():
        if match_key(ceid) == origin.value and rule.state:
            state, substate = native.state(rule.state)
            return state, parse_substate(rule.substate or "") or substate
    raise UnmappedState(origin.value)


def _value(origin: Origin) -> str:
    if origin.rule == ROW_RULE:
        return "`row_state`"
    if origin.rule == ALARM_RULE:
        return f"alarm {origin.value.partition(':')[2]}"
    return f"event {origin.value}" if origin.rule else repr(origin.value)


def _state(event: Event) -> str:
    return "/".join(filter(None, (event.state, event.substate))) if event.state else "ignored"


def void(request: Request) -> Plan:
    change = _change(request, Action.VOID_RANGE)
    count, first, last = 0, FOREVER, -FOREVER
    modules, changed = set(), set()
    # An open range ends just after its last event. Otherwise imports would take all later time for a gap.
    end = -FOREVER if change.end == FOREVER else change.end
    edges: list[tuple[int, int, Event]] = []
    for seq, event in _events(request, change):
        if event.kind in (Kind.HOLD, Kind.RELEASE) and event.time < change.end:
            edges.append((event.time, seq, event))
        modules.add(event.module)
        if change.selects(event):
            end = max(end, event.time + 1)
        if change.selects(event) and is_voidable(event):
            count += event.kind not in UNCOUNTED
            first, last = min(first, event.time), max(last, event.time)
            if event.kind is Kind.RELEASE or (event.state and event.kind is not Kind.AMEND):
                changed.add(event.module)
    name = entity_name(change.tool, change.module or "")
    if not count:
        raise NothingThere(f"{name} has no event{request.during(change.start, change.end)}")
    effect = f"Voided {counted(count, 'event')} of {name}, from {request.when(first)} to {request.when(last)}"
    remark = "\nThe state is unknown from the start of the range until the next state that is left."
    spared = list(_ends_of_earlier_holds(edges, change.start))
    reaches = first if change.start == -FOREVER else change.start
    change = replace(change, end=end, spared=spared, unchanged_modules=sorted(modules - changed))
    return Plan(effect + remark * bool(changed), _correction(change, effect, reaches))


def _ends_of_earlier_holds(edges: list[tuple[int, int, Event]], start: int) -> Iterator[int]:
    """Yield the releases in the range whose holds began before it. Without them, the holds would
    never end."""
    held = set()
    for time, seq, event in sorted(edges, key=lambda edge: edge[:2]):
        hold = event.module, event.mes, event.key
        if event.kind is Kind.HOLD and time < start:
            held.add(hold)
        elif event.kind is Kind.RELEASE and hold in held:
            held.remove(hold)
            if time >= start:
                yield seq


def _change(request: Request, action: Action) -> Change:
    """Return the change for the requested range. With no `from`, it starts at the end of the summaries."""
    tool, module, (start, end) = tool_of(request.fields), request.name("module"), request.time_range()
    for summary in request.compactions.summaries(tool, module):
        if start < summary.time:
            if "from" in request.fields or end <= summary.time:
                raise Summarised(summary.key, summary.time)
            start = summary.time
    return Change(action, tool, module, start, end)


def _correction(change: Change, effect: str, reaches: int) -> Correction:
    return Correction(
        change.action, [Target(change.tool, change.module, reaches, change.end)], effect, changes=[change]
    )


def _events(request: Request, change: Change) -> Iterator[tuple[int, Event]]:
    """Yield all events of the change's entities. If there is no such entity, raise at the end."""
    tail, modules = request.tail, set()
    for seq, _, stored in tail.stored_rows(change.tool):
        if (event := tail.revisions.corrected(seq, stored)) and event.tool == change.tool:
            modules.add(event.module)
            if change.module in (None, event.module):
                yield seq, event
    request.check_entity(change.tool, change.module, modules)
