"""`correct remap`: maps the stored values of a range of time to states again."""

from collections import Counter
from dataclasses import replace
from functools import cache

from e10agent.config.base import sources_in
from e10agent.config.model import Config
from e10agent.e10.events import ALARM_RULE, EVENT_RULE, ROW_RULE, Event, Kind, Origin, entity_name, is_sent
from e10agent.e10.states import UNKNOWN, parse_substate
from e10agent.errors import UserError
from e10agent.history.edits.ranges import change_of, correction_of, events_of
from e10agent.history.edits.request import NothingThere, Plan, Request
from e10agent.journal.correction import FOREVER, Action, mapping_key
from e10agent.mapping.gem.vocabulary import Vocabulary
from e10agent.mapping.mapper import MappedState, Mapper, UnmappedState
from e10agent.text import counted, match_key

_MOST_NAMED = 20
_NO_VALUE = (
    "can't be remapped, because the source's own value was not stored. That is so for states that `rules` "
    "derived from signals, states from a database of format 1, and states that did not come from a profile. "
    "To correct those, import them again with --replace, or first void their range with `correct void`"
)


def remap(request: Request) -> Plan:
    change, config, forced = change_of(request, Action.REMAP), request.config, request.name("profile")
    mapper_of = cache(lambda name: Mapper(config, config.profile(name or None)))
    if forced:
        mapper_of(forced)
    states: dict[str, tuple[str | None, str]] = {}
    trial, counts, unmapped = replace(change, states=states), Counter[str](), dict[str, None]()
    first, last, with_value, without_value = FOREVER, -FOREVER, 0, 0
    for seq, event in events_of(request, change):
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
        raise UserError(
            f"the profile does not map {values}; add these values to the profile, or give a shorter range"
        )
    if not with_value:
        lack = f"The {counted(without_value, 'event')} of {whose} {_NO_VALUE}"
        raise NothingThere(lack if without_value else f"there is no state of {whose} to remap")
    remark = f"\n{counted(without_value, 'other event')} {_NO_VALUE}." if without_value else ""
    if not counts:
        events = f"the {counted(with_value, 'event')} of {whose}"
        return Plan(f"Nothing changes: the profile gives {events} the states that they have already.{remark}")
    listing = [f"{what} in {counted(count, 'event')}" for what, count in counts.most_common(_MOST_NAMED)]
    effect = f"Remapped {counted(counts.total(), 'event')} of {whose}: {'; '.join(listing)}"
    return Plan(effect + remark, correction_of(replace(trial, end=last + 1), effect, first))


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
        today |= {link.profile or "" for _, link in sources_in(tool)}
    name = today.pop() if len(today) == 1 else then
    if name and not config.has_profile(name):
        raise UserError(
            f"some events were read with the profile {name!r}, which is no longer in the config; "
            "choose another with --profile"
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
