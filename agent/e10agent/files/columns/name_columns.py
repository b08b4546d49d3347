"""Finds the columns for the tool, the site, the state and the reason, if they have unusual headers."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

from e10agent.e10.states import ABBREVIATIONS, PRD, SBY, SDT, UDT, State, parse_cause
from e10agent.errors import BadEvent
from e10agent.files.ambiguities import Doubt
from e10agent.files.columns import hints
from e10agent.files.columns.sample import Column, Holds, Sample, share
from e10agent.mapping.drafts.state_words import FAULT, STOPPED, suggest_state
from e10agent.mapping.keywords import Words
from e10agent.mapping.mapper import Mapper, UnmappedState, state_in_words

_TICKET = Words(
    "clos* open* resolv* done complet* finish* pending in_progress ongoing cancel* new assigned approved "
    "repaired fixed cleared ack* active solved ok cerrad* abiert* resuelt* finaliz* pendiente fechad* abert* "
    "conclu* encerrad* clôtur* fermé fermée ouvert* résolu* termin* en_cours offen erledigt behoben "
    "*geschlossen chius* apert* risolt* zamkni* закрыт* открыт* выполн* 关闭 完成 已 处理 完了 対応 済 완료 "
    "종결 진행 rejected duplicate void voided"
)
# In a list of stops, these words name the department that caused the stop. The tool did not run.
_DEPARTMENT = Words("produc* produk* produz* prod operati* process* normal 生产 生產 生産 加工 생산")
_OUTCOME = Words("result* outcome check test priorit* sever* urgen* level")
_ACRONYM = re.compile(r"[A-Z]{2,6}")
_CODE = re.compile(r"(?=.*\d)(?=.*[^\W\d])\S{2,40}( \w{1,4})?")


def choose_state(sample: Sample, mapper: Mapper, assume: Callable[[str], None]) -> None:
    """Drop a `Status` column that holds a ticket's status, and look for states under other headers."""
    profile = sample.profile
    if (column := sample.recognised("state")) and column.values and not profile.pairs:
        mapped = [value for value in column.values if known_state(mapper, value) is not False]
        running = [value for value in column.values if _is_up(value) and not _TICKET.are_all_of(value)]
        if not (mapped or running) and (profile.row_state or _mostly(column, _TICKET.occur_in)):
            sample.release("state")
            if not _mostly(column, _is_stop):
                assume(f"{column.title!r} is not used, because it has no machine states: {_examples(column)}")
    elif profile.pairs and profile.row_state and profile.fields and column:
        sample.release("state")
    if sample.lacks("state") and not profile.pairs:
        found = [column for column in sample.free(Holds.TEXT) if _mostly(column, _names_a_state)]
        if len(found) != 1 and not profile.row_state:
            among_stops = any(
                hints.speaks_of_stops(title) or hints.REASON.occur_in(title) for title in sample.roles.header
            )
            found = [
                one for one in sample.free(Holds.TEXT) if _holds_own_states(one, among_stops=among_stops)
            ][:1]
        if len(found) == 1 and not (profile.fields and profile.row_state):
            sample.give("state", found[0])


def known_state(mapper: Mapper, value: str) -> State | bool | None:
    """Return the value's state, None if the profile ignores the value, or False if nothing maps it."""
    try:
        return mapper.state(value)[0]
    except UnmappedState:
        return False


def holds_only_stops(values: list[str], mapper: Mapper) -> bool:
    states = ((value, known_state(mapper, value)) for value in values)
    return all(_is_stop(value) if state is False else state in (UDT, SDT, None) for value, state in states)


def choose_tool(sample: Sample, named: str | None, assume: Callable[[str], None]) -> None:
    """Find the tool's column. With --tool (`named`), a column is used only if it contains that name."""
    if not sample.lacks("tool") or sample.profile.tool_name:
        return
    found = [column for column in sample.free(Holds.TEXT, Holds.NUMBERS) if _tool_likeness(column)]
    best = max(found, key=_tool_likeness, default=None) or _list_owner(sample) or _repeating_id(sample)
    if best and (named is None or named in sample.all_values(best)):
        if best is sample.at("id"):
            sample.release("id")
            assume(f"the values of {best.title!r} repeat, so they are read as tool names, not as row IDs")
        sample.give("tool", best)
    elif best and len(best.values) > 1:
        assume(f"all rows count for the tool {named!r}, although {best.title!r} has {_examples(best)}")


def better_filled_tool_column(sample: Sample) -> Doubt | None:
    """Suggest another column, such as the line, if the tool's is often empty. This reads all rows."""
    tool = sample.recognised("tool")
    candidate = max(sample.free(Holds.TEXT, Holds.NUMBERS), key=_tool_likeness, default=None)
    if not (tool and candidate and _tool_likeness(candidate) >= 1):
        return None
    if sample.all_values(tool, candidate).total() >= 0.9 * sample.all_values(candidate).total():
        return None
    guessed = f"{tool.title!r} is often empty, so {candidate.title!r} is used as the name of the tool"
    return Doubt("", {"fields": {"tool": candidate.title}}, guessed)


def _list_owner(sample: Sample) -> Column | None:
    """In JSON, return the name or ID of the record that holds each list of events."""
    owners = (column for column in sample.free(Holds.TEXT) if column.title in sample.table.outer_titles)
    return next((column for column in owners if hints.IDENTIFIER.are_all_of(column.title)), None)


def _repeating_id(sample: Sample) -> Column | None:
    column = sample.recognised("id")
    is_native = sample.roles.is_native("time")
    return (
        column if column and not is_native and 0 < len(column.values) <= column.values.total() * 0.7 else None
    )


def choose_site(sample: Sample, assume: Callable[[str], None]) -> None:
    """Add the plant to each tool's name if most names occur in several plants. A few tools may move."""
    for column, shared in _shared_names(sample, hints.SITE) if sample.lacks("site") else ():
        if shared > 0.5:
            sample.give("site", column)
            assume(f"the same tool names occur in each {column.title!r}, so that column is part of the name")
            return


def _shared_names(sample: Sample, words: Words) -> Iterator[tuple[Column, float]]:
    """Yield each column with such a header, and the share of tools that have several values in it."""
    tool = sample.at("tool")
    for column in sample.free(Holds.TEXT, Holds.NUMBERS):
        if tool and words.occur_in(column.title) and column.repeats:
            places = {
                (str(name), str(at)) for name, at in zip(tool.cells, column.cells, strict=True) if at != ""
            }
            yield column, share([count > 1 for count in Counter(name for name, _ in places).values()])


def doubtful_tools(sample: Sample) -> Iterator[str]:
    if not (tool := sample.at("tool")) or sample.roles.is_native("time"):
        return
    for value in filter(hints.is_total, tool.values):
        yield f"{value!r} counts as a tool. If its rows are totals of the other rows, delete them"
    for value in tool.values:
        if sum(part in tool.values for part in re.split(r"[\s,;+&/]+", value)) > 1:
            yield (
                f"the cell {value[:60]!r} seems to name several tools, but it counts as one more tool. "
                "Give each of those tools its own row"
            )
            break
    for column, shared in (*_shared_names(sample, hints.SITE), *_shared_names(sample, hints.LINE)):
        if shared and sample.lacks("site"):
            yield (
                f"a name in {tool.title!r} occurs under more than one {column.title!r}, and counts as one "
                f"tool. If they are different tools, set `fields: {{site: {column.title!r}}}`"
            )


def choose_reason(sample: Sample, is_log: bool) -> None:
    roles = sample.roles
    is_native = roles.is_native("time") and (roles.is_native("tool") or not roles.has("tool"))
    if sample.recognised("id") and not is_native:
        # It is often a row or ticket number. As an event ID, it would make rows be dropped as duplicates.
        sample.release("id")
    cause = sample.recognised("cause")
    if cause and not (is_native and roles.has("state")) and _mostly(cause, _is_free_text):
        sample.release("cause")
        sample.give("reason", sample.at("reason") or cause)
    if sample.lacks("reason") and not sample.profile.pairs:
        min_likeness = 3 if is_log else 1
        found = [column for column in sample.free(Holds.TEXT) if _reason_likeness(column) >= min_likeness]
        sample.give("reason", max(found, key=_reason_likeness, default=None))


def _tool_likeness(column: Column) -> float:
    title, values = column.title, column.values
    if hints.NO_NAME.occur_in(title) and not _CODE.fullmatch(next(iter(values), "")):
        return 0
    if column.holds is Holds.NUMBERS and not all(value.isdigit() for value in values):
        return 0
    hinted = 4 * hints.MACHINE.occur_in(title) or 2 * hints.PLACE.occur_in(title)
    is_identifier = hints.IDENTIFIER.occur_in(title)
    if hinted and (column.holds is Holds.TEXT or is_identifier or len(title.split()) == 1):
        return hinted + is_identifier - 3 * hints.NO_NAME.occur_in(title) / 2
    other_role = any(words.occur_in(title) for words in (hints.NO_TOOL, hints.REASON, hints.NO_NAME, FAULT))
    are_acronyms = len(values) > 4 and all(map(_ACRONYM.fullmatch, values))
    repeats = column.repeats and (len(values) < values.total() or values.total() == 1)
    return 0.1 * (repeats and not other_role and (all(map(_CODE.fullmatch, values)) or are_acronyms))


def _reason_likeness(column: Column) -> float:
    title = column.title
    if hints.REASON.occur_in(title):
        return 3 + (not hints.IDENTIFIER.occur_in(title))
    if _mostly(column, _TICKET.are_all_of) or hints.MACHINE.occur_in(title):
        return 0
    is_number = hints.IDENTIFIER.occur_in(title) and not column.repeats
    if hints.speaks_of_stops(title) and not is_number:
        return 2.5 if FAULT.occur_in(title) else 2
    is_prose = _mostly(column, lambda value: " " in value) and not hints.NO_TOOL.occur_in(title)
    return 1.5 if hints.REMARK.occur_in(title) or hints.CATEGORY.occur_in(title) else is_prose


def _holds_own_states(column: Column, *, among_stops: bool) -> bool:
    if not column.repeats:
        return False
    if hints.STATE.occur_in(column.title):
        return not _mostly(column, _TICKET.occur_in) and any(map(suggest_state, column.values))
    labels = [value for value in column.values if len(value.split()) < 3]
    states = {suggest_state(value) for value in labels if not (among_stops and _DEPARTMENT.occur_in(value))}
    is_reason = any(words.occur_in(column.title) for words in (hints.REASON, hints.REMARK, _OUTCOME))
    return PRD in states and not is_reason and (UDT in states or any(map(STOPPED.are_all_of, labels)))


def _is_up(value: str) -> bool:
    return suggest_state(value) in (PRD, SBY)


def _is_stop(value: str) -> bool:
    return suggest_state(value) in (UDT, SDT) or STOPPED.are_all_of(value)


def _mostly(column: Column, fits: Callable[[str], object]) -> bool:
    return 2 * sum(count for value, count in column.values.items() if fits(value)) > column.values.total()


def _examples(column: Column) -> str:
    return ", ".join(repr(value[:40]) for value, _ in column.values.most_common(3))


def _is_free_text(text: str) -> bool:
    with suppress(BadEvent):
        parse_cause(text)
        return False
    return True


def _names_a_state(text: str) -> bool:
    """E58 codes do not count here, because any number of four digits may look like one."""
    return text.strip().upper() in ABBREVIATIONS.values() or state_in_words(text) is not None
