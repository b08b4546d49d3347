"""Events as rows of the `events` table, and back."""

from collections.abc import Iterator, Sequence
from typing import Any

import orjson

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import Cause, State

# The common fields have columns. The others go in `detail`, as JSON, when they are set.
_COMMON = Event._fields.index("source") + 1
_RARE = Event._fields[_COMMON:]
_USUAL = tuple(Event._field_defaults[name] for name in _RARE)
_ENUMS = {"kind": Kind, "cause": Cause, "between": State}
_STATES: dict[str | None, State | None] = {None: None} | {state.value: state for state in State}

COLUMNS = ", ".join((*Event._fields[:_COMMON], "detail"))
_ROWS_A_STATEMENT = 512


def inserts(events: Sequence[Event], batch: int | None = None) -> Iterator[tuple[str, list[Any]]]:
    """Statements and their values.

    Many rows go in one statement: `executemany` would win the interpreter lock back after each row, and
    wait for it every time while the event loop is busy.
    """
    row = f"({'?,' * (_COMMON + 1)}{'NULL' if batch is None else batch})"
    for first in range(0, len(events), _ROWS_A_STATEMENT):
        some = events[first : first + _ROWS_A_STATEMENT]
        values: list[Any] = []
        for event in some:
            values += event[:_COMMON]
            rare = event[_COMMON:]
            values.append(None if rare == _USUAL else _detail(rare))
        yield f"INSERT INTO events ({COLUMNS}, batch) VALUES {','.join([row] * len(some))}", values


def _detail(rare: tuple[Any, ...]) -> str:
    given = {name: value for name, value, usual in zip(_RARE, rare, _USUAL, strict=True) if value != usual}
    return orjson.dumps(given).decode()


def event_of(row: list[Any]) -> Event:
    """`row` has the values of COLUMNS, and is used up."""
    detail = row.pop()
    row[3] = _STATES[row[3]]
    if detail is None:
        row += _USUAL
        return tuple.__new__(Event, row)
    given = orjson.loads(detail)
    for name, enum in _ENUMS.items():
        if name in given:
            given[name] = enum(given[name])
    return Event(*row, **given)
