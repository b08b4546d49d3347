"""The draft config for a broker that `probe` has listened to.

The survey counts variables for each topic. Here, the variables that one profile could read are merged into a
group, and the group that looks most like a state is drafted.

For example, `plant/SAW1/state` and `plant/SAW2/state` both carry words such as `Running`. They form one
group. The level in which the topics differ names the tool, so the draft subscribes to `plant/{tool}/state`.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC
from pathlib import Path

from e10agent.clock import now
from e10agent.config.mqtt import Broker
from e10agent.config.secrets import Secret
from e10agent.errors import BadEvent
from e10agent.mapping.drafts.draft import DRAFT_TOOL, PROFILE_NAME, Commented, Draft, Listing
from e10agent.mapping.drafts.variables import (
    MAX_ROWS,
    Variable,
    is_state_name,
    is_usual_name,
    likeliest_states,
    name_key,
    states_of,
)
from e10agent.sources.mqtt.survey import MAX_TOPICS, MAX_VARIABLES, UNNAMED, BrokerSurvey, Form, Shape
from e10agent.text import counted
from e10agent.times import DAY, MINUTE, parse_time

# Topic levels that name a kind of message, and so cannot name a tool.
_KIND_OF_MESSAGE = re.compile(r"(?:state|status|events?|data|telemetry|values?|tags|power|json|out|up|\+)\Z")
_WILL_WORDS = {"online", "offline", "connected", "disconnected"}
_VALUE_KEYS = ("v", "val", "value")
_NAMES = {
    "tool": re.compile(r"(?:tool|machine|equipment|eqp|asset|device)(?:id|name)?"),
    "time": re.compile(r"t|ts|.*time(?:stamp)?(?:utc|ms)?|date"),
}
_HAS_ZONE = re.compile(r"[\d.]{10}(?:\d{3}|\d{6}|\d{9}|\.\d+)?|.*(?:Z|[+-]\d\d:?\d\d)")
_TAG_SEPARATOR = re.compile(r"[./]")


@dataclass
class _Group:
    """The same variable on several topics, or under several tags, that one profile could read."""

    form: Form
    variable: Variable
    topics: dict[str, dict[str, Variable]] = field(default_factory=dict)
    names: dict[str, None] = field(default_factory=dict)


def draft_broker(survey: BrokerSurvey, broker: Broker) -> Draft:
    draft, groups = Draft(_findings(survey, broker)), _groups(survey)
    questions, entry = draft.questions, _connection(broker)
    ranked = [groups[key] for key in likeliest_states({key: one.variable for key, one in groups.items()})]
    if ranked:
        entry["topics"], draft.profile = _topics_and_profile(ranked[0], questions)
        questions.append(
            f"{_title(ranked[0])} looks like the state. Under `states`, add the values that were not sent "
            "during the probe. A value that is not listed is rejected, and the tool becomes unknown."
        )
        if others := [_title(other) for other in ranked[1:6]]:
            questions.append(
                f"Other candidates: {'; '.join(others)}. To draft one of them, give its topic with --topic."
            )
    else:
        questions.append(
            "Nothing looks like a state. Listen for longer with --duration, or while a tool stops."
        )
    if wills := _wills(survey):
        questions.append(
            f"These topics look like MQTT last wills: {', '.join(wills[:5])}. List the ones of your tools "
            f"under `status_topics`. Otherwise a tool keeps its last state when its publisher dies."
        )
    names = (name for seen in survey.topics.values() for name in seen.variables)
    if any(name.startswith(UNNAMED) for name in names):
        questions.append(
            "Some Sparkplug metrics came with an alias but no name. Only a birth message has the names, and "
            "the probe does not ask for one. Run the probe again while the edge node restarts or reconnects."
        )
    if survey.is_truncated:
        questions.append(
            f"Only the first {MAX_TOPICS:,} topics and {MAX_VARIABLES:,} names were examined. "
            "Use --topic to listen to fewer topics."
        )
    draft.config = {"mqtt": [entry | {"profile": PROFILE_NAME}]}
    return draft


def _findings(survey: BrokerSurvey, broker: Broker) -> list[str | Listing]:
    seen = sorted(survey.topics.items())
    topics = [
        (
            f"{one.messages:,}",
            f"{one.retained:,}",
            f"{form.shape} {form.list_at and f'at {form.list_at}'}",
            topic,
        )
        for (topic, form), one in seen
    ]
    values = [(topic, name, v.summary()) for (topic, _), one in seen for name, v in one.variables.items()]
    heard = (
        f"{counted(survey.messages, 'message')} on {counted(len({topic for (topic, _), _ in seen}), 'topic')}"
    )
    return [
        f"The broker at {broker.host}:{broker.port} sent {heard}.",
        Listing("Topics", ("messages", "retained", "payload", "topic"), topics, MAX_ROWS),
        Listing("Values", ("topic", "name", "values"), values, 2 * MAX_ROWS),
    ]


def _wills(survey: BrokerSurvey) -> list[str]:
    return sorted(
        topic
        for (topic, form), seen in survey.topics.items()
        if form.shape is Shape.BARE
        and {value.lower() for one in seen.variables.values() for value in one.counts} & _WILL_WORDS
    )


def _connection(broker: Broker) -> dict[str, object]:
    entry: dict[str, object] = {"host": broker.host, "port": broker.port}
    entry |= {key: value for key in ("username", "websocket_path") if (value := getattr(broker, key))}
    if broker.protocol != "auto":
        entry["protocol"] = broker.protocol
    if broker.password:
        entry["password"] = _setting("password", broker.password)
    if broker.tls:
        entry["tls"] = {key: _setting(key, value) for key, value in broker.tls if value} or True
    return entry


def _setting(key: str, value: object) -> object:
    if isinstance(value, Secret):
        return Commented(
            {"env": f"MQTT_{key.upper()}"}, "A secret is never printed. Copy it from your config."
        )
    return str(value.absolute()) if isinstance(value, Path) else value


def _groups(survey: BrokerSurvey) -> dict[tuple[object, ...], _Group]:
    groups: dict[tuple[object, ...], _Group] = {}
    for (topic, form), seen in sorted(survey.topics.items()):
        levels = topic.split("/")
        for name, variable in seen.variables.items():
            parts = _TAG_SEPARATOR.split(name)
            key: tuple[object, ...] = (name,)
            label = name
            if form.shape is Shape.UNREADABLE or name.startswith(UNNAMED):
                continue
            if form.shape in (Shape.TAGS, Shape.SPARKPLUG):
                key, label = (parts[-1], tuple(_TAG_SEPARATOR.findall(name))), " ".join(parts[-2:])
                label = parts[-1] if is_state_name(label) else label
            elif not name or name.lower() in _VALUE_KEYS:
                # The topic's last level is the name of the value. If it has a digit, it is the tool's name.
                is_a_name = is_state_name(levels[-1]) or not re.search(r"\d", levels[-1])
                label = levels[-1] if is_a_name else ""
                key = (name, label or levels[0])
            group = groups.setdefault((form, *key), _Group(form, Variable(label)))
            group.variable.merge(variable)
            group.topics[topic], group.names[name] = seen.variables, None
    return groups


def _title(group: _Group) -> str:
    name, topic = next(iter(group.names)), next(iter(group.topics))
    return f"`{name}` on {topic}" if name else f"The payload of {topic}"


def _topics_and_profile(group: _Group, questions: list[str]) -> tuple[list[object], dict[str, object]]:
    form, variables = group.form, {n: v for one in group.topics.values() for n, v in one.items()}
    profile: dict[str, object] = {"list_at": form.list_at} if form.list_at else {}
    states, names_tool = states_of(group.variable), False
    if form.shape is Shape.JSON:
        fields = _fields(next(iter(group.names)), variables, questions)
        if len(group.topics) > 1 and "tool" in fields and states:
            # In another maker's payload, `tool` may be a cutting tool. The topics already name the tools.
            del fields["tool"]
        names_tool = "tool" in fields and len(group.topics) == 1
        if states or any(name != path for name, path in fields.items()):
            profile["fields"] = fields
    elif form.shape is not Shape.BARE:
        names_tool = len(group.names) > 1 or (form.shape is Shape.TAGS and len(group.topics) == 1)
        profile["tags"] = tags = _tags(list(group.names), variables, names_tool=names_tool)
        names_tool = any("{tool}" in tag for tag in tags)
        profile |= {"tag_fields": dict(form.tag_fields)} if form.tag_fields else {}
    return _topics(list(group.topics), names_tool=names_tool), profile | (
        {"states": states} if states else {}
    )


def _fields(state: str, variables: dict[str, Variable], questions: list[str]) -> dict[str, str]:
    fields = {"state": state}
    for path, variable in sorted(variables.items(), key=lambda pair: len(pair[0])):
        leaf = name_key(path.rpartition(".")[2])
        purpose = next((p for p, names in _NAMES.items() if names.fullmatch(leaf)), _purpose(leaf))
        if purpose and purpose not in fields and (purpose != "time" or _is_a_time(variable, questions)):
            fields[purpose] = path
    return fields


def _purpose(name: str) -> str | None:
    return next((purpose for purpose in ("reason", "cycle_count") if is_usual_name(name, purpose)), None)


def _is_a_time(variable: Variable, questions: list[str]) -> bool:
    texts = list(variable.first_values.values())
    try:
        ages = [now() - parse_time(text, UTC) for text in texts]
    except BadEvent:
        return False
    if not ages or not -DAY < min(ages) < 3650 * DAY:
        return False
    if all(map(_HAS_ZONE.fullmatch, texts)) or abs(min(ages)) < 10 * MINUTE:
        return True
    questions.append(
        f"`{variable.name}` looks like a local time, but it has no offset from UTC, so it is not used. "
        "To use it, set `timezone` and add it as `fields.time`."
    )
    return False


def _tags(states: list[str], variables: dict[str, Variable], *, names_tool: bool) -> dict[str, str]:
    *_, leaf = parts = _TAG_SEPARATOR.split(states[0])
    stem = states[0].removesuffix(leaf)
    pattern = stem
    if names_tool and len(parts) > 1:
        levels = _generalised([_TAG_SEPARATOR.split(name)[:-1] for name in states], "*")
        pattern = "".join(
            level + mark for level, mark in zip(levels, _TAG_SEPARATOR.findall(stem), strict=True)
        )
    stems = {name.removesuffix(leaf) for name in states}
    tags = {pattern + leaf: "state"}
    for name in variables:
        other = _TAG_SEPARATOR.split(name)[-1]
        if name.removesuffix(other) in stems and (purpose := _purpose(other)) not in (None, *tags.values()):
            tags[pattern + other] = str(purpose)
    return {re.sub("[{}](?<!{tool})(?<!{module})(?!tool}|module})", "*", tag): to for tag, to in tags.items()}


def _topics(topics: list[str], *, names_tool: bool) -> list[object]:
    """Return the broker's `topics`. If the payload names the tool (`names_tool`), they have no `{tool}`."""
    if all(re.fullmatch(r"e10(?:/[^/]+){1,2}", t) and not _KIND_OF_MESSAGE.search(t) for t in topics):
        return [entry.topic for entry in Broker().topics]
    by_shape = defaultdict(list)
    for topic in topics:
        # A topic in the config cannot have a literal brace.
        levels = [re.sub(r".*[{}].*", "+", level) for level in topic.split("/")]
        by_shape[len(levels), levels[0] if len(levels) > 2 else ""].append(levels)
    entries: list[object] = []
    for alike in by_shape.values():
        template = "/".join(_generalised(alike, "+"))
        if names_tool:
            template = "/".join(one[0] if len(set(one)) == 1 else "+" for one in zip(*alike, strict=True))
        entries.append(
            template if names_tool or "{tool}" in template else {"topic": template, "tool": DRAFT_TOOL}
        )
    return entries


def _generalised(names: Sequence[Sequence[str]], wildcard: str) -> list[str]:
    """Return one pattern for all `names`, which are split into levels.

    The levels that differ become `{tool}` and `{module}`. If none differs, the last level with a digit
    becomes `{tool}`, or else the last level that can be a name.
    """
    columns = [set(column) for column in zip(*names, strict=True)]
    levels = [wildcard if len(column) > 1 else next(iter(column)) for column in columns]
    naming = [
        index
        for index, column in enumerate(columns)
        if not all(_KIND_OF_MESSAGE.match(level.lower()) or is_state_name(level) for level in column)
    ]
    varying = [index for index in naming if len(columns[index]) > 1]
    entities = {tuple(name[index] for index in varying) for name in names}
    unique = [index for index in varying if len(columns[index]) == len(entities)]
    numbered = [index for index in naming if re.search(r"\d", levels[index])]
    places = unique[-1:] or varying[-2:] or numbered[-1:] or naming[-1:]
    for index, placeholder in zip(places, ("{tool}", "{module}"), strict=False):
        levels[index] = placeholder
    return levels
