"""Reads the parts of an event report: S6F3, S6F9, S6F11 or S6F13."""

from collections.abc import Iterator

from e10agent.errors import BadEvent
from e10agent.protocols.secs.items import Item, as_list, id_key, parts

DISCRETE_REPORT, FORMATTED_REPORT, REPORT, ANNOTATED_REPORT = (6, 3), (6, 9), (6, 11), (6, 13)
REPORT_MESSAGES = frozenset((DISCRETE_REPORT, FORMATTED_REPORT, REPORT, ANNOTATED_REPORT))
# The size of one value, by the first byte of an unsigned item.
_UNSIGNED = {0xA5: 1, 0xA9: 2, 0xB1: 4, 0xA1: 8}


def event_parts(kind: tuple[int, int], item: Item) -> list[Item]:
    """Return the DATAID, the CEID and the reports."""
    if not isinstance(item, list):
        raise BadEvent("the event report is not a list")
    members = item[1:] if kind == FORMATTED_REPORT else item
    return parts([*members, []] if len(members) == 2 else members, 3, "the event report")


def event_in(body: bytes) -> str | None:
    """Return the CEID of an S6F11 without decoding it all, or None if it does not start in the usual way."""
    if len(body) > 4 and body.startswith(b"\1\3") and body[2] in _UNSIGNED:
        start = 4 + body[3]
        if len(body) > start + 1 and _UNSIGNED.get(body[start]) == body[start + 1] < len(body) - start - 1:
            return str(int.from_bytes(body[start + 2 : start + 2 + body[start + 1]]))
    return None


def report_rows(reports: Item) -> Iterator[tuple[str, Item]]:
    """Yield each report's RPTID and content."""
    rows = as_list(reports)
    for row in [rows] if len(rows) == 2 and not isinstance(rows[0], list) else rows:
        rptid, content = parts(row, 2, "a report")
        yield id_key(rptid), content


def annotated(kind: tuple[int, int], content: Item) -> dict[str, Item] | None:
    """Return a report's values by their VIDs, or None if this kind of message does not name them."""
    if kind not in (ANNOTATED_REPORT, DISCRETE_REPORT):
        return None
    pairs = (parts(pair, 2, "an annotated value") for pair in as_list(content))
    return {id_key(vid): value for vid, value in pairs}
