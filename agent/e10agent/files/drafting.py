"""The draft config for tables: CSV, workbooks and JSON.

The tables are read in the same way as for a report. Where a report would refuse them, the reader raises a
`Doubt` with a guess. The guess is added to the profile, and the tables are read again. This repeats until no
new guess comes. The draft has the final profile, and lists each guess under `unchecked`.

For example, a column `Duration` has no unit. The first reading raises a doubt with the guess
`duration_unit: min`. The second reading uses that key and succeeds.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from e10agent.config.files import FileProfile
from e10agent.config.profile import FIELDS, Profile
from e10agent.config.signals import SignalProfile
from e10agent.errors import UserError
from e10agent.files.ambiguities import Doubt, Doubts
from e10agent.files.columns.layout import Layout
from e10agent.files.columns.name_columns import better_filled_tool_column, known_state
from e10agent.files.columns.sample import Column, Holds
from e10agent.files.context import ReadContext
from e10agent.files.events.intervals import Intervals
from e10agent.files.events.table_events import RowReader
from e10agent.files.formats.forms import Form, form_of, tables_of
from e10agent.files.input_file import Input
from e10agent.files.problems import Problems
from e10agent.mapping.drafts.draft import PROFILE_NAME, Commented, Draft, Listing, skip_bad_rows, unchecked
from e10agent.mapping.drafts.state_words import CHOOSE, drafted_states, suggest_state
from e10agent.mapping.mapper import Mapper
from e10agent.text import counted, listed, match_key
from e10agent.times import DAY, HOUR, MINUTE, SECOND

_MAX_STATES = 100
_MAX_COLUMNS = 60
# With a larger share of bad rows, the table is probably read wrongly. Skipping the rows would hide that.
_SKIPPED_SHARE = 0.1
_UNIT_NAMES = {
    1: "us",
    1000: "ms",
    SECOND: "s",
    MINUTE: "min",
    HOUR: "h",
    DAY: "d",
    7 * DAY: "w",
    365 * DAY: "y",
}
_KEYS = (*FileProfile.model_fields, "measurements", "time_format", "timezone", "role")


@dataclass
class _Trial:
    """One reading of all the rows."""

    layouts: list[Layout] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    problems: Problems = field(default_factory=Problems)
    events: int = 0

    @property
    def is_misread(self) -> bool:
        return self.problems.count > max(1, _SKIPPED_SHARE * self.events)


def likeliest_form(source: Input, context: ReadContext) -> Form:
    """Return the kind of file. If its encoding is in doubt, add the guess to the context's profile."""
    try:
        return form_of(source, context)
    except Doubt as doubt:
        context.profile = _with_guess(context.profile, doubt)
        return form_of(source, context)


def draft_tables(sources: Sequence[Input], context: ReadContext) -> Draft:
    profile, counts = context.profile, dict[str, int]()
    while True:
        trial = _try(sources, replace(context, profile=profile, assumes_stops=True))
        guessed = profile
        for doubt in trial.doubts or _own_states(trial, context, counts) or _other_tools(trial):
            guessed = _with_guess(guessed, doubt)
        if guessed == profile:
            break
        profile = guessed
    draft = Draft(list(map(_columns_of, trial.layouts[:5])), _keys(trial, profile, counts, context.tool))
    # The columns and the assumptions are already in the draft.
    for note in trial.notes:
        if not any(
            note.endswith(one) for layout in trial.layouts for one in (layout.roles, *layout.assumptions)
        ):
            context.note(note)
    for doubt in trial.doubts:
        context.note(f"The draft does not solve this: {doubt}")
    if trial.problems.count:
        bad = counted(trial.problems.count, "bad row")
        context.note("\n".join([f"{bad}:", *trial.problems.describe(PROFILE_NAME)]))
        if not trial.is_misread:
            draft.profile |= skip_bad_rows()
    if kept := [
        key for key in (*SignalProfile.model_fields, "tag_fields") if key in profile.model_fields_set
    ]:
        draft.questions.append(f"The draft lacks these keys of your profile; copy them in: {', '.join(kept)}")
    draft.findings.append(
        f"Save this as draft.yaml, and run: e10-agent report FILE --config draft.yaml --profile "
        f"{PROFILE_NAME}"
    )
    return draft


def _with_guess(profile: Profile, doubt: Doubt) -> Profile:
    """Return the profile with the doubt's guess in its keys, and a sentence about it in `unchecked`."""
    if not doubt.guess or doubt.guessed in profile.unchecked:
        return profile
    guess = Profile.model_validate(doubt.guess)
    keys = {key: getattr(guess, key) for key in doubt.guess}
    keys |= {key: getattr(profile, key) | keys[key] for key in ("fields", "states") if key in keys}
    return profile.model_copy(update=keys | {"unchecked": (*profile.unchecked, doubt.guessed)})


def _try(sources: Sequence[Input], context: ReadContext) -> _Trial:
    trial = _Trial()
    context = replace(context, note=trial.notes.append, problems=trial.problems, keep_others=True)
    intervals = Intervals(context)
    try:
        for table in (table for source in sources for table in tables_of(source, context)):
            trial.layouts.append(layout := Layout(table, context))
            if layout.doubts or not _unmapped(layout, context):
                trial.events += sum(1 for _ in RowReader(layout, context, intervals).events())
        trial.events += sum(1 for _ in intervals.finish())
    except Doubts as error:
        trial.doubts += error.doubts
    except Doubt as doubt:
        trial.doubts.append(doubt)
    except UserError as error:
        if not trial.layouts:
            raise
        trial.doubts.append(Doubt(str(error)))
    return trial


def _unmapped(layout: Layout, context: ReadContext) -> Counter[str]:
    state, mapper = layout.sample.at("state"), Mapper(context.config, layout.profile)
    values = layout.sample.all_values(state) if state else Counter()
    return Counter({value: count for value, count in values.items() if known_state(mapper, value) is False})


def _own_states(trial: _Trial, context: ReadContext, counts: dict[str, int]) -> list[Doubt]:
    """Return one doubt for all state values that the profile does not map. Add their numbers to `counts`."""
    found, spellings = Counter[str](), dict[str, str]()
    for layout in trial.layouts:
        for value, count in _unmapped(layout, context).items():
            found[spellings.setdefault(match_key(value), value)] += count
    if not found:
        return []
    counts |= dict(found.most_common(_MAX_STATES))
    states = {value: str(drafted.value) for value, drafted in drafted_states(counts).items()}
    if len(found) > _MAX_STATES:
        states["*"] = "unknown"
    guessed = "`states` were guessed from the names of the values"
    if open_values := [value for value in found if value not in counts or not suggest_state(value)]:
        named = listed([repr(value[:40]) for value in open_values], 11)
        guessed += f". Until you choose a state for {named}, that time is unknown and has no failures"
    return [Doubt("", {"states": states}, guessed)]


def _other_tools(trial: _Trial) -> list[Doubt]:
    return [
        doubt
        for layout in trial.layouts
        if trial.is_misread and (doubt := better_filled_tool_column(layout.sample))
    ]


def _keys(trial: _Trial, guessed: Profile, counts: Mapping[str, int], tool: str | None) -> dict[str, object]:
    """Return the keys that are the same for all tables. A report finds the others again in each table."""
    each = [_keys_of(layout, tool) for layout in trial.layouts] or [_set_keys(guessed)]
    keys = {key: value for key, value in each[0].items() if all(one.get(key) == value for one in each)}
    fields = [_fields(layout) for layout in trial.layouts] or [guessed.fields]
    agreed = {
        role: title for role, title in fields[0].items() if all(one.get(role) == title for one in fields)
    }
    states: dict[str, object] = {}
    for layout in trial.layouts:
        states |= layout.profile.states
    states |= drafted_states(counts)
    if "*" in states:
        rest = states.pop("*")
        states["*"] = Commented(
            rest, f"all other values; {CHOOSE}" if rest == "unknown" else "all other values"
        )
    assumptions = [one for layout in trial.layouts for one in layout.assumptions]
    keys.pop("unchecked", None)
    keys |= unchecked(list(dict.fromkeys((*guessed.unchecked, *assumptions))))
    return {"fields": agreed} | ({"states": states} if states else {}) | keys


def _fields(layout: Layout) -> dict[str, str]:
    columns = layout.table.columns
    fields = {role: columns.title(role) for role in FIELDS if columns.has(role)}
    # Turn off the fields that have no column. Otherwise a report could pick a column that was rejected here.
    unwanted = {
        role for role in ("state", "end", "duration") if role not in columns.fields and not layout.doubts
    }
    return fields | dict.fromkeys(sorted(columns.off | unwanted), "off")


def _keys_of(layout: Layout, tool: str | None) -> dict[str, Any]:
    profile, columns = layout.profile, layout.table.columns
    if tool and not columns.has("tool"):
        profile = profile.model_copy(update={"tool_name": tool})
    if columns.has("duration") and columns.duration_unit:
        profile = profile.model_copy(update={"duration_unit": columns.duration_unit})
    return _set_keys(profile)


def _set_keys(profile: Profile) -> dict[str, Any]:
    keys = {key: getattr(profile, key) for key in _KEYS if key in profile.model_fields_set}
    keys |= {key: _UNIT_NAMES[keys[key]] for key in ("time_unit", "duration_unit") if keys.get(key)}
    if profile.pairs:
        keys["pairs"] = profile.pairs.model_dump()
    return {key: value for key, value in keys.items() if value is not None}


def _columns_of(layout: Layout) -> Listing:
    columns, rows = layout.table.columns, []
    for column in layout.sample.columns:
        if columns.header[column.index] not in ("", *columns.unseen):
            roles = [role for role, index in columns.fields.items() if index == column.index]
            roles += ["signal"] * (column.index in (*columns.signals.values(), *columns.tagging))
            rows.append((column.title, ", ".join(roles) or "-", _contents(column)))
    title = f"The columns of {layout.table.name}, from its first {counted(len(layout.sample.rows), 'row')}"
    return Listing(title, ("column", "read as", "contents"), rows, _MAX_COLUMNS)


def _contents(column: Column) -> str:
    kind, values = column.holds.name.lower().replace("_", " "), column.values
    if column.holds is Holds.TEXT and column.repeats:
        kind = counted(len(values), "name")
    examples = ", ".join(repr(value[:26]) for value, _ in values.most_common(3 if column.repeats else 1))
    return f"{kind}: {examples}" if examples else kind
