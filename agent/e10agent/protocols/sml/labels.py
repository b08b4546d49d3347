"""Reads the names that some hosts write beside items, as in `<U1 1> /* Name=VID Keyword=SystemState */`."""

import re

from e10agent.protocols.secs.items import Item
from e10agent.protocols.secs.message import Message
from e10agent.protocols.sml.items import ITEM_START

_LABEL = re.compile(r">\s*(?:/\*|//|[*#;])(?:.*\bKeyword=|\s*(?:Name=)?)([^\W\d][\w.]*)\s*(?:\w+=|\*/|$)")
# These words say what kind of item it is, but not which variable or event.
_NO_NAMES = frozenset(("v", "sv", "vid", "svid", "variabledata", "ceid", "collectioneventid"))


def labels_of(message: Message) -> Item:
    """Return the message's item with each value replaced by its name, or by "" if it has none."""
    lines = [line for line in message.text.split("\n") if ITEM_START.search(line)]
    is_one_a_line = all(len(ITEM_START.findall(line)) == 1 for line in lines)
    remaining = iter(lines if is_one_a_line else ())

    def named(item: Item) -> Item:
        label = _LABEL.search(next(remaining, "")[:500])
        if isinstance(item, list):
            return [named(member) for member in item]
        return label[1] if label and label[1].lower() not in _NO_NAMES else ""

    return named(message.item)
