"""Finds the tools that may hold the journal's first and last events, without loading the events."""

from collections import defaultdict

from e10agent.journal.reading import Tail

_ROWS_A_SCAN = 2**18
# This also counts rows that corrections have withdrawn or voided, so the results are outer limits.
_BEYOND = """SELECT tool, min(first), max(last) FROM (
    SELECT tool, iif(kind = 'summary', min(
        time, coalesce(json_extract(note, '$.first_event'), time),
        coalesce(json_extract(note, '$.sampled[0]'), time)
    ), time) AS first, coalesce(json_extract(detail, '$.end'), time) AS last
    FROM (
        SELECT *, coalesce(json_extract(detail, '$.kind'), 'state') AS kind,
            json_extract(detail, '$.note') AS note
        FROM events WHERE seq >= :seq AND seq < :seq + :rows
        AND (time < :first OR time > :last OR instr(detail, '"end"') OR instr(detail, '"summary"'))
    ) WHERE kind IN ('state', 'hold', 'release', 'ignored', 'summary')
) WHERE first < :first OR last > :last GROUP BY tool"""


def tools_beyond(tail: Tail, first: int, last: int) -> dict[str, tuple[int, int]]:
    """Return the tools that may have events before `first` or after `last`, with the limits of
    their times."""
    found: dict[str, tuple[int, int]] = defaultdict(lambda: (first, last))
    for seq in range(0, tail.position["seq"] + 1, _ROWS_A_SCAN):
        asked = {"seq": seq, "rows": _ROWS_A_SCAN, "first": first, "last": last}
        for stored, earliest, latest in tail.connection.execute(_BEYOND, asked).fetchall():
            for tool in tail.revisions.later_names([stored]):
                found[tool] = min(earliest, found[tool][0]), max(latest, found[tool][1])
    return found
