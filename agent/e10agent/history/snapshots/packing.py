"""Converts the history's objects to JSON and raw arrays, and back.

It does the job of `pickle`, but loading runs no code that the data names. It only creates built-in containers
and this package's own classes, and sets their fields directly.

The objects are packed in *parts*, so that only one part is in memory twice. A part has a table with one place
for each value. Numbers and texts are in the table itself. For other values, the part has lists that say how
to build them from other places:

    layouts  the classes that this part uses for the first time
    old      objects from an earlier part, by their number
    new      objects of a class, which get the next numbers
    arrays   arrays, whose bytes follow the JSON
    made     containers, named tuples and enums, with the places of their items
    fields   the places of the fields of each other new object

For example, the list `[7, "a"]` has the table `[null, null, 7, "a"]`, and `made` has `[1, "list", [2, 3]]`.

Objects are created before their fields are set, so they may refer to each other in a cycle. An object of a
class may be shared by several parts. A list, a dict or an array may not.
"""

import math
import sys
from array import array
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from enum import Enum
from functools import cache
from importlib import import_module
from itertools import repeat
from typing import Any

import numpy as np
import orjson

from e10agent.e10.instant_index import Offload

_PACKAGES = ("e10agent.e10.", "e10agent.stats.", "e10agent.history.")
_BUILDERS: dict[str, Callable[[Any], Any]] = {
    "list": list,
    "tuple": tuple,
    "set": set,
    "frozenset": frozenset,
    "deque": deque,
    "dict": lambda values: dict(zip(values, values, strict=True)),
    "lists": lambda values: defaultdict(list, zip(values, values, strict=True)),
    "range": lambda values: range(*values),
    # These are for the numbers that JSON can't hold.
    "float": lambda values: float(*values),
    "int": lambda values: int(*values),
}
_SEQUENCES = {kind: kind.__name__ for kind in (list, tuple, set, frozenset, deque)}
_LARGEST = 2**63
_BYTES, _OFFLOADED = "bytes", "offloaded"


class Packer:
    """`given` are objects that are not packed, because the `Unpacker` will be given them too."""

    def __init__(self, given: Sequence[object]) -> None:
        self._numbers = {id(one): number for number, one in enumerate(given)}
        self._layouts: dict[type, int] = {}
        # Keeps the packed objects alive, so that Python can't reuse their `id`.
        self._alive: list[object] = []

    def pack(self, root: object) -> list[bytes]:
        """Pack one part. Return its JSON and the bytes of its arrays."""
        numbers, layouts = self._numbers, self._layouts
        # Place 0 is not used, so that every real place is true in a condition.
        table: list[Any] = [None]
        places: dict[int, int] = {}
        known = places.get
        blobs: list[bytes] = []
        part: dict[str, list[Any]] = {
            name: [] for name in ("layouts", "old", "new", "arrays", "made", "fields")
        }
        # Keeps the values alive until the part is done, so that Python can't reuse their `id`.
        alive: list[object] = []

        def places_of(values: Any) -> list[int]:
            return [known(id(value)) or place_of(value) for value in values]

        def place_of(value: Any) -> int:
            kind, place = type(value), len(table)
            places[id(value)] = place
            alive.append(value)
            if (
                (kind is int and -_LARGEST <= value < _LARGEST)
                or (kind is str or kind is bool or value is None)
                or (kind is float and math.isfinite(value))
            ):
                table.append(value)
            elif isinstance(value, np.generic):
                place = places[id(value)] = place_of(value.item())
            else:
                table.append(None)
                if kind is array or kind is bytearray or kind is memoryview:
                    blobs.append(bytes(value))
                    code = value.typecode if kind is array else _BYTES if kind is bytearray else _OFFLOADED
                    part["arrays"].append((place, code, len(blobs[-1])))
                elif id(value) in numbers:
                    part["old"].append((place, numbers[id(value)]))
                elif built := _taken_apart(value):
                    part["made"].append((place, built[0], places_of(built[1])))
                else:
                    add_object(value, place)
            return place

        def add_object(value: Any, place: int) -> None:
            kind: type = type(value)
            if kind not in layouts:
                layouts[kind] = len(layouts)
                _class(kind.__module__, kind.__name__)
                part["layouts"].append((kind.__module__, kind.__name__))
            numbers[id(value)] = len(numbers)
            self._alive.append(value)
            part["new"].append((place, layouts[kind]))
            if isinstance(value, Enum | tuple):
                part["made"].append(
                    (place, layouts[kind], places_of(value if isinstance(value, tuple) else [value.value]))
                )
            else:
                names = _slots(kind) or tuple(vars(value))
                values = places_of([getattr(value, name) for name in names])
                part["fields"].append((place, None if _slots(kind) else " ".join(names), values))

        top = place_of(root)
        # The inner functions form a cycle that only the garbage collector would free, so empty their data.
        packed = [orjson.dumps(part | {"table": table, "root": top}), b"".join(blobs)]
        for held in (table, places, blobs, part, alive):
            held.clear()
        return packed


class Unpacker:
    def __init__(self, given: Sequence[object], offload: Offload) -> None:
        self._objects = list(given)
        self._classes: list[Any] = []
        self._offload = offload

    def unpack(self, text: bytes, blobs: bytes) -> Any:
        part, classes, objects = orjson.loads(text), self._classes, self._objects
        classes += [_class(*name) for name in part["layouts"]]
        table = [sys.intern(value) if type(value) is str else value for value in part["table"]]
        at, start = table.__getitem__, 0
        for place, number in part["old"]:
            table[place] = objects[number]
        for place, layout in part["new"]:
            if _is_plain(kind := classes[layout]):
                table[place] = object.__new__(kind)
        for place, code, size in part["arrays"]:
            data = blobs[start : (start := start + size)]
            table[place] = (
                self._offload(data)
                if code == _OFFLOADED
                else bytearray(data)
                if code == _BYTES
                else array(code, data)[:]
            )
        for place, kind, places in part["made"]:
            values = map(at, places)
            if type(kind) is str:
                table[place] = _BUILDERS[kind](values)
            elif issubclass(kind := classes[kind], Enum):
                table[place] = kind(*values)
            else:
                table[place] = tuple.__new__(kind, values)
        for place, names, places in part["fields"]:
            one = table[place]
            fields = _slots(one.__class__) if names is None else _names(names)
            deque(map(object.__setattr__, repeat(one), fields, map(at, places)), 0)
        objects += [table[place] for place, _ in part["new"]]
        return table[part["root"]]


def _taken_apart(value: Any) -> tuple[str, Any] | None:
    """Return the name of the builder for a built-in value, and the items that the builder needs."""
    kind = type(value)
    if kind in _SEQUENCES:
        return _SEQUENCES[kind], value
    if kind is dict or (kind is defaultdict and value.default_factory is list):
        return "dict" if kind is dict else "lists", [half for pair in value.items() for half in pair]
    if kind is range:
        return "range", (value.start, value.stop, value.step)
    return (kind.__name__, (repr(value),)) if kind in (float, int) else None


def _class(module: str, name: str) -> type:
    found = getattr(import_module(module), name) if module.startswith(_PACKAGES) else None
    if not (isinstance(found, type) and found.__module__.startswith(_PACKAGES)):
        raise TypeError(f"a snapshot can't hold {module}.{name}")
    return found


@cache
def _is_plain(kind: type) -> bool:
    return not issubclass(kind, Enum | tuple)


@cache
def _slots(kind: type) -> tuple[str, ...]:
    """Return the names of a class's slots. It is empty for a class whose objects have a dict."""
    names = (name for base in kind.__mro__ for name in vars(base).get("__slots__", ()))
    return () if kind.__dictoffset__ else tuple(names)


@cache
def _names(joined: str) -> tuple[str, ...]:
    return tuple(map(sys.intern, joined.split()))
