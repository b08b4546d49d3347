"""Converts events to and from rows of the `events` table."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from operator import ne
from typing import Any

import orjson

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import Cause, State

# The common fields and the origin have columns. The others go in `detail`, as JSON, when they are set.
_COMMON = Event._fields.index("source") + 1
_RARE = Event._fields[_COMMON:-1]
_USUAL = tuple(Event._field_defaults[name] for name in _RARE)
_PLACES = range(len(_RARE))
_PLACE_OF = {name: Event._fields.index(name) for name in _RARE}
_DECODERS: dict[str, Callable[[Any], object]] = {"neighbours": tuple} | {
    name: {member.value: member for member in enum}.__getitem__
    for name, enum in (("kind", Kind), ("cause", Cause), ("between", State))
}
_STATES: dict[str | None, State | None] = {None: None} | {state.value: state for state in State}

COLUMNS = ", ".join((*Event._fields[:_COMMON], "detail", "origin"))
_ROWS_A_STATEMENT = 512


def inserts(events: Sequence[Event], batch: int | None = None) -> Iterator[tuple[str, list[Any]]]:
    """Yield the INSERT statements for these events, each with its values.

    Each statement has many rows. `executemany` would take the interpreter lock again after each row, and
    would have to wait for it every time while the event loop is busy.
    """
    row = f"({'?,' * (_COMMON + 2)}{'NULL' if batch is None else batch},"
    for first in range(0, len(events), _ROWS_A_STATEMENT):
        some = events[first : first + _ROWS_A_STATEMENT]
        values: list[Any] = []
        for event in some:
            values += event[:_COMMON]
            rare = event[_COMMON:-1]
            values += (None if rare == _USUAL else _detail(rare), event[-1])
        rows = f"{row}NULL)," * (len(some) - 1) + f"{row}random())"
        yield f"INSERT INTO events ({COLUMNS}, batch, nonce) VALUES {rows}", values


def _detail(rare: tuple[Any, ...]) -> str:
    return orjson.dumps({_RARE[at]: rare[at] for at in compress(_PLACES, map(ne, rare, _USUAL))}).decode()


def event_of(row: list[Any]) -> Event:
    """Make an event from the values of COLUMNS. This changes `row`."""
    row[3] = _STATES[row[3]]
    detail, row[_COMMON:-1] = row[_COMMON], _USUAL
    if detail is not None:
        for name, value in orjson.loads(detail).items():
            row[_PLACE_OF[name]] = _DECODERS[name](value) if name in _DECODERS else value
    return tuple.__new__(Event, row)
