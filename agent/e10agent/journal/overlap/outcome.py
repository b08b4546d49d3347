"""Applies the verdicts on a file's rows: which events to store, and what to tell the user.

Without `--fill`, the new rows are stored as they are, and every clash is kept for the refusal. With `--fill`,
the new rows are cut down to the unknown time, so nothing can clash.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from e10agent.e10.events import UNCOUNTED, Event, Kind, is_sent
from e10agent.journal.coverage import void_key
from e10agent.journal.overlap.filling import filled
from e10agent.journal.overlap.judging import Clash, Judgement, Verdict
from e10agent.journal.overlap.stored import StoredRow


@dataclass
class Outcome:
    """What importing the file's rows of one tool would do."""

    to_store: list[Event] = field(default_factory=list)
    # The numbers of rows, by the field names of `ImportResult`.
    counts: Counter[str] = field(default_factory=Counter)
    clashes: list[Clash] = field(default_factory=list)
    # The imported rows that `--replace` would withdraw.
    superseded: list[StoredRow] = field(default_factory=list)
    # The imported rows that are withdrawn and stored again, in the order of the file.
    moved: list[StoredRow] = field(default_factory=list)
    # The `seq` of each imported row that the file repeats.
    repeated: list[int] = field(default_factory=list)
    # How many rows the superseded imports have of the same entities, outside the file's range.
    beyond: int = 0

    def add(self, judgement: Judgement, *, fill: bool) -> None:
        """Add one entity."""
        batches = {row.batch for row in judgement.superseded}
        self.superseded += judgement.superseded
        self.beyond += sum(judgement.stored.outside[batch] for batch in batches)
        self.moved += judgement.moved
        already_there = _with_verdict(judgement, Verdict.ALREADY_THERE, Verdict.ALREADY_THERE_BUT_MOVED)
        self.counts["already_there"] += number_counted(already_there)
        self.counts["too_old"] += number_counted(_with_verdict(judgement, Verdict.TOO_OLD))
        self.counts["still_void"] += len(_with_verdict(judgement, Verdict.STILL_VOID))
        if fill:
            self._fill(judgement)
        else:
            self._store_new_rows(judgement)

    def _fill(self, judgement: Judgement) -> None:
        new, stored = _with_verdict(judgement, Verdict.NEW), judgement.stored
        # After `--replace` has withdrawn rows, a gap's edges may need events even if no row is new.
        kept = list(filled(stored, judgement.rows)) if new or not stored.imports_confirm else []
        self.to_store += (event for event, _ in kept)
        self.counts["added"] += number_counted(event for event, _ in kept)
        kept_rows = (event for event, is_row in kept if is_row)
        self.counts["in_known_time"] += number_counted(new) - number_counted(kept_rows)

    def _store_new_rows(self, judgement: Judgement) -> None:
        clashing = {clash.stored for clash in judgement.clashes}
        lacking = (row for row in judgement.superseded if row not in clashing)
        self.clashes += judgement.clashes
        self.clashes += (Clash(None, row) for row in lacking if row.event.kind is not Kind.RELEASE)
        self.counts["added"] += number_counted(_with_verdict(judgement, Verdict.NEW))
        self.to_store += _with_verdict(judgement, Verdict.NEW, Verdict.ALREADY_THERE_BUT_MOVED)
        self.to_store += _cancelled_voids(judgement)


def number_counted(events: Iterable[Event]) -> int:
    """Count the events, without the kinds that never reach a timeline."""
    return sum(event.kind not in UNCOUNTED for event in events)


def _with_verdict(judgement: Judgement, *wanted: Verdict) -> list[Event]:
    return [event for event, verdict in judgement.verdicts if verdict in wanted]


def _cancelled_voids(judgement: Judgement) -> Iterator[Event]:
    """Yield the events that cancel the unknown time at the start of voided ranges.

    The start of a range is known again if the file has new states in the range, and a state before it.
    """
    states = [(event, is_new) for event, is_new in judgement.rows if event.state and is_sent(event)]
    for void in judgement.stored.voids:
        new = [event for event, is_new in states if is_new and void.selects(event)]
        if new and any(event.time < void.start for event, _ in states):
            yield Event(*new[0][:2], void.start, kind=Kind.REGAINED, key=void_key(void), mes=new[0].mes)
