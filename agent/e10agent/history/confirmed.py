"""Ends a stored history at the time up to which its sources last confirmed it.

A running daemon stores each loss of contact itself. A daemon that was stopped or killed can't do that. So a
command that reads its database adds, in memory, the contact events that the daemon will store at its next
start.
"""

from collections.abc import Iterator

from e10agent.clock import now
from e10agent.e10.contact import HTTP, link_cause
from e10agent.e10.events import Event, Kind
from e10agent.history.history import History
from e10agent.journal.presence import is_daemon_at_work
from e10agent.journal.reading import Tail
from e10agent.journal.rows import rows_at
from e10agent.journal.schema import reading
from e10agent.journal.source_records import read_sources

_LAST_POSTS = """
    SELECT max(seq) FROM events
    WHERE batch IS NULL AND source = '' AND coalesce(detail, '') NOT LIKE '%"kind":%'
        AND coalesce(detail, '') NOT LIKE '%"note":%'
    GROUP BY tool, module ORDER BY 1"""


def end_at_last_contact(history: History) -> History:
    """Add those contact events to a history that was read from the config's database."""
    if not is_daemon_at_work(history.config.database):
        history.fleet.extend(contact_events_of_sourceless_posts(history))
        history.fleet.extend(list(_losses(history, now())))
    return history


def contact_events_of_sourceless_posts(history: History) -> list[Event]:
    """Return contact events for entities whose posted events have no source, as in releases up to 0.2.0.

    Each gives its entity the HTTP source, and is a loss of contact at the last time that the daemon is known
    to have run.
    """
    config, timelines = history.config, history.fleet.timelines
    records = read_sources(config.database)
    if not config.web.write_token or HTTP in records:
        return []
    with reading(config.database) as connection:
        revisions, seqs = (
            Tail.at_end(connection).revisions,
            [seq for (seq,) in connection.execute(_LAST_POSTS)],
        )
        posts = [
            post for row in rows_at(connection, seqs) if (post := revisions.corrected(row.seq, row.event))
        ]
    times = [*(post.time for post in posts), *(record.last_contact or 0 for record in records.values())]
    last_run = max((time for time in times if time <= now()), default=0)
    return [
        Event(
            *key, max(last_run, own.reported_at(now())[1]), source=HTTP, kind=Kind.LOST, key=link_cause(HTTP)
        )
        for key in dict.fromkeys(post[:2] for post in posts)
        if (own := timelines.get(key)) and not own.sources[False]
    ]


def _losses(history: History, present: int) -> Iterator[Event]:
    records = read_sources(history.config.database)
    for key, timeline in history.fleet.timelines.items():
        if not any(timeline.sources):
            continue
        reported, latest = timeline.reported_at(present)
        for mes, source in zip((False, True), timeline.sources, strict=True):
            is_exported = any(
                end.of_live for end in timeline.coverage.ends_from(timeline.last_live_time, mes)
            )
            if source and not (reported[mes].contact.is_lost or is_exported):
                contact = (records[source].last_contact or 0) if source in records else 0
                start = max(contact if contact <= present else 0, min(timeline.last_live_time, latest))
                # A later correction ends that loss, but does not show contact, so a second loss follows it.
                # The time after a file is unknown already.
                later = 0 if timeline.coverage.ends_from(latest, mes) else latest
                for time in sorted({start, max(start, later, reported[mes].contact.returned)}):
                    yield Event(*key, time, kind=Kind.LOST, key=link_cause(source), mes=mes)
