"""`correct amend`: sets a failure's cause or reason, or the state that it really was."""

from collections.abc import Sequence
from heapq import nsmallest

from e10agent.e10.amendments import Window
from e10agent.e10.events import Kind
from e10agent.e10.failures import ONGOING
from e10agent.e10.ledger import Period
from e10agent.e10.states import UDT, UNKNOWN
from e10agent.errors import UserError
from e10agent.history.edits.entity_request import SUGGESTIONS, EntityRequest
from e10agent.history.edits.request import NoSuchTarget, NothingThere, Plan, Request
from e10agent.journal.correction import Action
from e10agent.journal.wording import content_of


def amend(request: Request) -> Plan:
    entity = EntityRequest(request, targets_stored_event=True)
    given = {
        name: value
        for name in ("state", "substate", "cause", "reason")
        if (value := request.fields.get(name))
    }
    if not given.keys() - {"substate"}:
        raise UserError("give the failure's cause, its reason, or the state that it really was")
    spans = entity.timeline.amendments.spans()
    index = _failure_meant(entity, spans)
    window = Window.around(spans, index, request.now)
    # The window ends at the first unknown time, in which a separate failure may still be found.
    unknown = (one.start for one in entity.timeline.spans(Period(*window[:2])) if one.state is UNKNOWN)
    window = window._replace(end=max(next(unknown, window.end), window.start + 1))
    request.check_not_compacted(entity.key, window.start)
    said, failure = entity.event_from({"state": UDT} | given, window.start), f"at {entity.when(window.start)}"
    row = said._replace(kind=Kind.AMEND, end=window.end, slack=window.slack, neighbours=window.neighbours)
    if "state" in given:
        if said.state in (UDT, UNKNOWN) or said.cause:
            raise UserError(
                "`state` is for downtime that was not really a failure. It can't be unscheduled downtime or "
                "unknown, and it can't be given together with a cause"
            )
        really = f"was really {content_of(said)}"
        message = f"The failure of {entity.name} {failure} {really}, and no longer counts as a failure"
        return Plan.of_rows(Action.AMEND, [row], f"The failure {failure} {really}", message)
    if "substate" in given:
        raise UserError("`substate` needs a `state`")
    failures, counted = entity.timeline.failures, _counted_index(entity, spans[index])
    if counted is None:
        raise NothingThere(
            f"the failure of {entity.name} {failure} was amended to another state; undo that amendment first"
        )
    changes = [f"cause {said.cause} (was {failures.cause(counted)})"] * bool(said.cause)
    former = f"was {failures.reasons[counted]!r}" if failures.reasons[counted] else "had none"
    changed = " and the ".join(changes + [f"reason {said.reason!r} ({former})"] * bool(said.reason))
    return Plan.of_rows(
        Action.AMEND,
        [row._replace(state=None, substate="")],
        f"Gave the failure {failure} the {changed}",
        f"The failure of {entity.name} {failure} now has the {changed}",
    )


def _counted_index(entity: EntityRequest, span: tuple[int, int]) -> int | None:
    failures = entity.timeline.failures
    return next(
        (n for n, one in enumerate(zip(failures.times, failures.ends, strict=True)) if one == span), None
    )


def _failure_meant(entity: EntityRequest, spans: Sequence[tuple[int, int]]) -> int:
    """Return the failure that began at the typed time, or in that second, or else was under way then."""

    def line(start: int, end: int) -> str:
        counted = _counted_index(entity, (start, end))
        reason = "amended to another state" if counted is None else entity.timeline.failures.reasons[counted]
        return f"\n  {entity.when(start)} to {'now' if end == ONGOING else entity.when(end)}  {reason}"

    found = (
        [index for index, (start, _) in enumerate(spans) if start == entity.time]
        or [index for index, (start, _) in enumerate(spans) if entity.in_typed_second(start)]
        or [index for index, (start, end) in enumerate(spans) if start < entity.time < end]
    )
    if len(found) > 1:
        listing = "".join(line(*spans[index]) for index in found[:20])
        raise NoSuchTarget(
            f"{len(found)} failures began then; give a time that is within only one of them:{listing}"
        )
    if not found:
        near = sorted(nsmallest(SUGGESTIONS, spans, key=lambda span: abs(span[0] - entity.time)))
        others = (
            f"; the nearest are:{''.join(line(*span) for span in near)}" if near else ", or at any other time"
        )
        raise NothingThere(f"{entity.name} had no failure at {entity.when(entity.time)}{others}")
    return found[0]
