"""A draft config for a broker, after tables of what went through it."""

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
from e10agent.mapping.drafts.draft import PROFILE_NAME, Commented, Draft
from e10agent.mapping.drafts.variables import (
    MOST_ROWS,
    Variable,
    is_named_a_state,
    is_usual_name,
    likeliest_states,
    plain,
    states_of,
    table,
)
from e10agent.sources.mqtt.survey import MOST_TOPICS, MOST_VARIABLES, UNNAMED, BrokerSurvey, Form, Shape
from e10agent.text import counted
from e10agent.times import DAY, MINUTE, parse_time

# Levels of a topic that say what a message is, and not whose.
_KIND_OF_MESSAGE = re.compile(r"(?:state|status|events?|data|telemetry|values?|tags|power|json|out|up|\+)\Z")
_WILL_WORDS = {"online", "offline", "connected", "disconnected"}
_A_VALUE = ("v", "val", "value")
_NAMES = {
    "tool": re.compile(r"(?:tool|machine|equipment|eqp|asset|device)(?:id|name)?"),
    "time": re.compile(r"t|ts|.*time(?:stamp)?(?:utc|ms)?|date"),
}
_HAS_ZONE = re.compile(r"[\d.]{10}(?:\d{3}|\d{6}|\d{9}|\.\d+)?|.*(?:Z|[+-]\d\d:?\d\d)")
_TAG_SEPARATOR = re.compile(r"[./]")


@dataclass
class _Family:
    """One variable across the topics, or the tags, that one profile could read."""

    form: Form
    variable: Variable
    topics: dict[str, dict[str, Variable]] = field(default_factory=dict)
    names: dict[str, None] = field(default_factory=dict)


def draft_broker(survey: BrokerSurvey, broker: Broker) -> Draft:
    draft, checks = Draft(_tables(survey, broker)), list[str]()
    families = {id(family.variable): family for family in _families(survey)}
    ranked = [families[id(one)] for one in likeliest_states(f.variable for f in families.values())]
    entry = _connection(broker)
    if ranked:
        family = ranked[0]
        entry["topics"], draft.profile = _reading(family, checks)
        checks.append(
            f"{_title(family)} looks like the state. Add any values that did not come up: one that `states` "
            'lacks is rejected and leaves the state as it was, unless `states` ends with `"*": unknown`.'
        )
        if others := [_title(other) for other in ranked[1:6]]:
            checks.append(f"Runners-up: {'; '.join(others)}. For a draft of one, narrow --topic to it.")
    else:
        checks.append("Nothing looks like a state. Listen for longer with --duration, or while a tool stops.")
    if wills := _wills(survey):
        checks.append(
            f"These look like wills: {', '.join(wills[:5])}. Name those of your tools under `status_topics`, "
            "or a publisher that dies keeps its last state."
        )
    names = (name for seen in survey.topics.values() for name in seen.variables)
    if any(name.startswith(UNNAMED) for name in names):
        checks.append(
            "Only a birth names Sparkplug's aliases, and the probe asks for none. Listen during one."
        )
    if survey.is_cut:
        checks.append(f"Only {MOST_TOPICS:,} topics and {MOST_VARIABLES:,} names were kept; narrow --topic.")
    draft.comments += ["", "What to check:", *(f"- {check}" for check in checks)]
    draft.config = {"mqtt": [entry | {"profile": PROFILE_NAME}]}
    return draft


def _tables(survey: BrokerSurvey, broker: Broker) -> list[str]:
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
        *table("Topics", ("messages", "retained", "payload", "topic"), topics, MOST_ROWS),
        *table("Values", ("topic", "name", "values"), values, 2 * MOST_ROWS),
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
    entry["client_id"] = Commented("e10-draft", "give each agent its own")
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
        return Commented({"env": f"MQTT_{key.upper()}"}, "never printed: write it as in your own config")
    return str(value.absolute()) if isinstance(value, Path) else value


def _families(survey: BrokerSurvey) -> list[_Family]:
    families: dict[tuple[object, ...], _Family] = {}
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
                label = parts[-1] if is_named_a_state(label) else label
            elif not name or name.lower() in _A_VALUE:
                # The topic's last level names the value, or else the tool.
                is_a_name = is_named_a_state(levels[-1]) or not re.search(r"\d", levels[-1])
                label = levels[-1] if is_a_name else ""
                key = (name, label or levels[0])
            family = families.setdefault((form, *key), _Family(form, Variable(label)))
            family.variable.merge(variable)
            family.topics[topic], family.names[name] = seen.variables, None
    return list(families.values())


def _title(family: _Family) -> str:
    name, topic = next(iter(family.names)), next(iter(family.topics))
    return f"`{name}` on {topic}" if name else f"The payload of {topic}"


def _reading(family: _Family, checks: list[str]) -> tuple[list[object], dict[str, object]]:
    """The broker's `topics`, and the profile."""
    form, variables = family.form, {n: v for one in family.topics.values() for n, v in one.items()}
    profile: dict[str, object] = {"list_at": form.list_at} if form.list_at else {}
    states, names_tool = states_of(family.variable), False
    if form.shape is Shape.JSON:
        fields = _fields(next(iter(family.names)), variables, checks)
        if len(family.topics) > 1 and "tool" in fields and states:
            # In a foreign payload it may be a cutter, and the topics tell the tools apart.
            del fields["tool"]
        names_tool = "tool" in fields and len(family.topics) == 1
        if states or any(name != path for name, path in fields.items()):
            profile["fields"] = fields
    elif form.shape is not Shape.BARE:
        names_tool = len(family.names) > 1 or (form.shape is Shape.TAGS and len(family.topics) == 1)
        profile["tags"] = tags = _tags(list(family.names), variables, names_tool=names_tool)
        names_tool = any("{tool}" in tag for tag in tags)
        profile |= {"tag_fields": dict(form.tag_fields)} if form.tag_fields else {}
    return _topics(list(family.topics), names_tool=names_tool), profile | (
        {"states": states} if states else {}
    )


def _fields(state: str, variables: dict[str, Variable], checks: list[str]) -> dict[str, str]:
    fields = {"state": state}
    for path, variable in sorted(variables.items(), key=lambda pair: len(pair[0])):
        leaf = plain(path.rpartition(".")[2])
        purpose = next((p for p, names in _NAMES.items() if names.fullmatch(leaf)), _purpose(leaf))
        if purpose and purpose not in fields and (purpose != "time" or _is_a_time(variable, checks)):
            fields[purpose] = path
    return fields


def _purpose(name: str) -> str | None:
    return next((purpose for purpose in ("reason", "cycle_count") if is_usual_name(name, purpose)), None)


def _is_a_time(variable: Variable, checks: list[str]) -> bool:
    texts = list(variable.trail.values())
    try:
        ages = [now() - parse_time(text, UTC) for text in texts]
    except BadEvent:
        return False
    if not ages or not -DAY < min(ages) < 3650 * DAY:
        return False
    if all(map(_HAS_ZONE.fullmatch, texts)) or abs(min(ages)) < 10 * MINUTE:
        return True
    checks.append(
        f"`{variable.name}` has no offset, and is not the time in UTC. Set `timezone`, then map it."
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
    """`names_tool`: whether the payload does."""
    if all(re.fullmatch(r"e10(?:/[^/]+){1,2}", t) and not _KIND_OF_MESSAGE.search(t) for t in topics):
        return [entry.topic for entry in Broker().topics]
    groups = defaultdict(list)
    for topic in topics:
        # A brace can't be written in a topic of the config.
        levels = [re.sub(r".*[{}].*", "+", level) for level in topic.split("/")]
        groups[len(levels), levels[0] if len(levels) > 2 else ""].append(levels)
    entries: list[object] = []
    for group in groups.values():
        template = "/".join(_generalised(group, "+"))
        if names_tool:
            template = "/".join(one[0] if len(set(one)) == 1 else "+" for one in zip(*group, strict=True))
        entries.append(
            template if names_tool or "{tool}" in template else {"topic": template, "tool": "TOOL01"}
        )
    return entries


def _generalised(names: Sequence[Sequence[str]], wildcard: str) -> list[str]:
    """The levels that differ name the tool, and its module. Where none does, the likeliest is the tool."""
    columns = [set(column) for column in zip(*names, strict=True)]
    levels = [wildcard if len(column) > 1 else next(iter(column)) for column in columns]
    naming = [
        index
        for index, column in enumerate(columns)
        if not all(_KIND_OF_MESSAGE.match(level.lower()) or is_named_a_state(level) for level in column)
    ]
    varying = [index for index in naming if len(columns[index]) > 1]
    entities = {tuple(name[index] for index in varying) for name in names}
    unique = [index for index in varying if len(columns[index]) == len(entities)]
    numbered = [index for index in naming if re.search(r"\d", levels[index])]
    places = unique[-1:] or varying[-2:] or numbered[-1:] or naming[-1:]
    for index, placeholder in zip(places, ("{tool}", "{module}"), strict=False):
        levels[index] = placeholder
    return levels
