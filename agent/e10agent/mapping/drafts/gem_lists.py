"""The lists of variables and events that a GEM tool gives on request, and a profile guessed from their names.

`probe` asks the tool for these lists. A host's log or a capture has them if the host asked.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from e10agent.mapping.drafts.draft import Commented, Listing, Suggested, as_written
from e10agent.mapping.drafts.state_words import suggest_state
from e10agent.mapping.drafts.variables import USUAL_NAMES, name_key
from e10agent.protocols.secs.items import Item, as_list, code_of, id_key, single

STATUS_VARIABLES, DATA_VARIABLES, EVENTS = NAME_LISTS = (1, 12), (1, 22), (1, 24)


class Listed(NamedTuple):
    """One row of a list of variables or events."""

    id: str
    name: str
    # A variable's units, or the VIDs that an event can report.
    detail: str


class ListedAlarm(NamedTuple):
    alid: str
    category: int
    is_set: bool
    text: str


@dataclass
class GemLists:
    # By the kind of the reply, and then by `id_key`.
    rows: dict[tuple[int, int], dict[str, Listed]] = field(
        default_factory=lambda: {kind: {} for kind in NAME_LISTS}
    )
    # The present value of each status variable.
    values: dict[Listed, str] = field(default_factory=dict)
    alarms: list[ListedAlarm] = field(default_factory=list)

    def take_names(self, kind: tuple[int, int], body: Item) -> list[Listed]:
        """Keep the rows of one of the `NAME_LISTS`, and return them."""
        rows = [Listed(*map(item_text, row)) for row in _triples(body)]
        self.rows[kind].update((id_key(row.id), row) for row in rows)
        return rows

    def take_alarms(self, body: Item) -> None:
        """Keep the rows of an S5F6."""
        for alcd, alid, text in _triples(body):
            code = code_of(alcd) or 0
            self.alarms.append(ListedAlarm(item_text(alid), code & 0x7F, code >= 0x80, item_text(text)))

    def name_of(self, key: str, *kinds: tuple[int, int]) -> str:
        return next((self.rows[kind][key].name for kind in kinds if key in self.rows[kind]), "")

    def listings(self) -> list[Listing]:
        status = [(*row, self.values.get(row, "")) for row in self.rows[STATUS_VARIABLES].values()]
        alarms = [(a.alid, str(a.category), "set" * a.is_set, a.text) for a in self.alarms]
        return [
            Listing("Status variables", ("SVID", "name", "units", "value"), status),
            Listing("Data variables", ("VID", "name", "units"), list(self.rows[DATA_VARIABLES].values())),
            Listing("Events", ("CEID", "name", "variables"), list(self.rows[EVENTS].values())),
            Listing("Alarms", ("ALID", "category", "now", "text"), alarms),
        ]


def item_text(item: Item) -> str:
    value = single(item)
    return "" if value is None else str(value)


def profile_from_names(lists: GemLists, questions: list[str]) -> dict[str, object]:
    """Guess a profile from the names alone, and add to `questions` what the names do not tell."""
    found = {purpose: variable for purpose in USUAL_NAMES if (variable := _find(lists, purpose))}
    state = found.get("state")
    # In SEMI E116, three variables together give the state.
    is_e116 = state and name_key(state.name) == "eptstate" and {"task", "blocked"} <= found.keys()
    fields = {}
    for name in ("time", "state", "reason", "cycle_count"):
        if name in found:
            used = (
                [found[one] for one in (name, "task", "blocked")]
                if name == "state" and is_e116
                else [found[name]]
            )
            fields[name] = Commented(
                as_written("+".join(v.id for v in used)), ", ".join(v.name for v in used)
            )
        elif name in ("time", "state"):
            questions.append(f"No variable has a usual name for the {name}. Add its ID as `fields.{name}`.")
    profile: dict[str, object] = {"fields": fields}
    if is_e116:
        questions.append("The tool follows SEMI E116. Copy `states` from `e10-agent profiles e116`.")
    elif state and (meaning := suggest_state(value := lists.values.get(state, ""))):
        profile["states"] = Commented({value: meaning}, "Add the other values of the state variable.")
    elif not state or name_key(state.name) not in ("aramsstate", "e10state"):
        profile["states"] = Suggested(
            {1: "standby", 2: "productive"}, "List each value of the state variable."
        )
    example = {100: Suggested({}, "List the CEID of each event at which the state changes.")}
    profile["events"] = _state_events(lists, state) or example
    if lists.alarms:
        first = as_written(lists.alarms[0].alid)
        profile["alarms"] = Suggested({first: {}}, "List only the alarms that stop the tool.")
        if alarms_set := found.get("alarms_set"):
            profile["alarms_set"] = Suggested(as_written(alarms_set.id), alarms_set.name)
    return profile


def _state_events(lists: GemLists, state: Listed | None) -> dict[int | str, Commented]:
    """Return the events that report the state variable, or that have a name like `ProcessStateChange`."""
    stem = name_key(state.name).removeprefix("current").removesuffix("state") if state else "process"
    return {
        as_written(event.id): Commented({}, event.name)
        for event in lists.rows[EVENTS].values()
        if re.search(f"{re.escape(stem)}(ing)?(state)?(change|transition)", name_key(event.name))
        or (state and state.id in event.detail.split())
    }


def _find(lists: GemLists, purpose: str) -> Listed | None:
    variables = [*lists.rows[STATUS_VARIABLES].values(), *lists.rows[DATA_VARIABLES].values()]
    return next(
        (v for name in USUAL_NAMES[purpose] for v in variables if re.fullmatch(name, name_key(v.name))), None
    )


def _triples(body: Item) -> list[list[Item]]:
    return [[*row, None, None][:3] for row in as_list(body) if isinstance(row, list) and row]
