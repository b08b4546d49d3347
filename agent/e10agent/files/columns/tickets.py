"""Finds two columns in a list of stops: a ticket's status, and a tick that marks a row as a breakdown."""

from collections.abc import Callable

from e10agent.files.columns import hints
from e10agent.files.columns.name_columns import choose_reason
from e10agent.files.columns.sample import Column, Holds, Sample
from e10agent.mapping.drafts.state_words import UNPLANNED
from e10agent.mapping.keywords import Words

TICKET = Words("wo order ticket incident notification event stop downtime failure ot os auftrag* 工单 單號")
_WITHDRAWN = Words(
    "cancelled canceled cancel cancelad* duplicat* rejected void voided deleted invalid annulé* annullat* "
    "anulad* storniert abgelehnt rechazad* rejeitad* rejeté* отмен* 取消 作废 キャンセル 却下 취소"
)
_NOT = Words("not no non nicht não не 未")
_CLOSED = Words(
    "closed resolved done complete completed finished repaired fixed cleared solved cerrad* resuelt* "
    "finalizad* fechad* concluíd* encerrad* clôturé* fermé fermée résolu résolue terminé* terminad* erledigt "
    "behoben geschlossen abgeschlossen chius* risolt* zamknięt* закрыт* выполнен* 已关闭 关闭 已完成 完成 "
    "完了 対応済 완료 종결"
)
_BESIDE_STATUS = Words("work job request repair current de del da do la du")
# `Alarm` and `Repair` are not listed, because a failure can happen without an alarm or a repair.
_BREAKDOWN = Words(
    "breakdown break_down failure panne störung ausfall avería falla falha quebra guasto awaria 故障 고장"
)


def is_withdrawn(status: str) -> bool:
    return _WITHDRAWN.occur_in(status) and not _NOT.occur_in(status)


def is_closed(status: str) -> bool:
    return _CLOSED.are_all_of(status)


def choose_status(sample: Sample) -> None:
    """Find the ticket's own status. `Rejected` under `Warranty status` does not cancel the stop."""
    if not sample.lacks("ticket_status"):
        return
    for column in sample.free(Holds.TEXT):
        rest = _BESIDE_STATUS.removed_from(TICKET.removed_from(column.title))
        if hints.STATE.are_all_of(rest) and column.repeats:
            sample.give("ticket_status", column)
            return


def choose_failure_mark(sample: Sample, assume: Callable[[str], None]) -> None:
    """Find a column that ticks the failures. Several may each tick one kind, so then none is used."""
    if sample.lacks("failure_mark"):
        state, reason = sample.at("state"), sample.recognised("reason")
        found = sample.free(Holds.TEXT, Holds.NUMBERS) + ([reason] if reason else [])
        found += [state] if state and state is not reason and state.is_ticked else []
        ticked = [one for one in found if one.is_ticked and hints.speaks_of_stops(one.title)]
        marks = list(filter(_marks_failures, found))
        if len(marks) == 1 and all(one is marks[0] for one in ticked):
            sample.give("failure_mark", marks[0])
            if reason is marks[0]:
                sample.release("reason")
                choose_reason(sample, is_log=False)
    if mark := sample.at("failure_mark"):
        assume(
            f"rows with no tick or yes under {mark.title!r} count as scheduled downtime, not as failures"
            + ", unless their state says otherwise" * (sample.at("state") not in (None, mark))
        )


def _marks_failures(column: Column) -> bool:
    if not (_BREAKDOWN.are_all_of(column.title) or UNPLANNED.are_all_of(column.title)):
        return False
    is_answered = column.values.total() == len(column.cells) and hints.are_answers(column.values)
    return column.is_ticked or (is_answered and len(set(map(hints.YES.are_all_of, column.values))) == 2)
