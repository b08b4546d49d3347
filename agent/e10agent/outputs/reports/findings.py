"""The findings of a report: what stands out, in plain words and with the most urgent first."""

from collections.abc import Iterator
from itertools import accumulate

from e10agent.e10.events import entity_name
from e10agent.e10.states import PRD, SBY, SDT, UDT
from e10agent.outputs.document.formats import (
    hours,
    in_hours,
    local_time,
    number,
    percent,
    probability,
    share,
    shortened,
)
from e10agent.outputs.document.model import Bullets
from e10agent.outputs.reports.alarms import alarm_findings
from e10agent.outputs.reports.content import Entity, Report, name_of
from e10agent.outputs.reports.figures import has_own_states
from e10agent.outputs.reports.trends import trend_findings
from e10agent.outputs.reports.verdicts import MISSED, excess_of, lowest_cpk, rank_of, targets_of
from e10agent.text import counted, listed

# The most findings of one kind.
_MOST = 3


def findings_list(report: Report, alarm_explained: Entity | None = None) -> Bullets:
    return Bullets("What stands out", findings(report, alarm_explained))


def notes_list(report: Report) -> Bullets:
    return Bullets("Assumptions and warnings", report.data["notes"], multiline=True)


def findings(report: Report, alarm_explained: Entity | None = None) -> list[str]:
    """Leave out the alarms of the entity `alarm_explained`, because its page explains them in full."""
    alarms = alarm_findings(
        [entity for entity in report.entities if entity is not alarm_explained], report.zone
    )
    kinds = (
        trend_findings,
        _targets,
        _concentration,
        _reasons,
        _longest,
        _bursts,
        _waiting,
        _standby,
        _risks,
        _off_centre,
        _implausible_oee,
        _missing_data,
        _without_peers,
        _corrections,
    )
    return [*alarms, *(finding for kind in kinds for finding in kind(report))]


def _corrections(report: Report) -> Iterator[str]:
    if made := {one.number for one in report.log.corrections if not one.undone_by}:
        yield f"The figures include {counted(len(made), 'correction')}. The report lists each with its note."


def _targets(report: Report) -> Iterator[str]:
    missing = [(entity, missed) for entity in report.entities if (missed := list(_missed(entity)))]
    missing.sort(key=lambda pair: -len(pair[1]))
    for entity, missed in missing[:_MOST]:
        yield f"{name_of(entity)} missed its target for {listed(missed)}."
    if rest := [name_of(entity) for entity, _ in missing[_MOST:]]:
        yield f"These also missed a target: {listed(rest)}."


def _missed(entity: Entity) -> Iterator[str]:
    for target in targets_of(entity):
        if target.verdict == MISSED:
            yield f"{target.figure} ({target.actual}, against {target.wanted})"


def _concentration(report: Report) -> Iterator[str]:
    downtimes = [(one["state_seconds"]["unscheduled_downtime"], name_of(one)) for one in report.entities]
    downtimes.sort(key=lambda pair: -pair[0])
    running = list(accumulate(downtime for downtime, _ in downtimes))
    few = next(count for count, so_far in enumerate(running, 1) if so_far >= running[-1] / 2)
    if running[-1] and len(running) > 4 and few <= len(running) / 3:
        names = listed([name for _, name in downtimes[:few]], 4)
        yield (
            f"{few:,} of the {len(running):,} entities had {share(running[few - 1], running[-1])} "
            f"of the unscheduled downtime: {names}."
        )


def _reasons(report: Report) -> Iterator[str]:
    whole = report.breakdown
    named = [total for total in whole.reasons if total.reason]
    if not named or len(whole.reasons) < 2 or not whole.downtime:
        return
    costliest, most_frequent = named[0], max(named, key=lambda total: total.failures)
    finding = (
        f"The reason with the most downtime is “{shortened(costliest.reason)}”: "
        f"{in_hours(costliest.downtime)}, or "
        f"{share(costliest.downtime, whole.downtime)} of the unscheduled downtime, "
        f"from {costliest.failures:,} of {counted(whole.failures, 'failure')}."
    )
    if most_frequent.failures > costliest.failures:
        finding += (
            f" The most frequent reason is “{shortened(most_frequent.reason)}”, with "
            f"{counted(most_frequent.failures, 'failure')} and "
            f"{share(most_frequent.downtime, whole.downtime)} of the downtime."
        )
    yield finding


def _longest(report: Report) -> Iterator[str]:
    whole = report.breakdown
    if whole.longest is None or whole.failures < 4:
        return
    key, failure = whole.longest
    said_already = failure.reason and len(whole.reasons) > 1 and whole.reasons[0][:2] == (failure.reason, 1)
    if not said_already and failure.downtime > whole.downtime * max(0.15, 2 / whole.failures):
        reason = f", “{shortened(failure.reason)}”" * bool(failure.reason)
        yield (
            f"One failure caused {share(failure.downtime, whole.downtime)} of the unscheduled downtime: "
            f"{entity_name(*key)} from {local_time(failure.start, report.zone)}{reason}, "
            f"{in_hours(failure.downtime)}."
        )


def _bursts(report: Report) -> Iterator[str]:
    seen, expected, gaps = report.breakdown.quick_repeats
    if seen >= max(4, 2 * expected, expected + 4 * expected**0.5):
        yield (
            f"Failures come in bursts: {seen:,} of {gaps:,} came less than one productive hour after the "
            f"previous failure. By chance alone, {number(expected, 1)} would. Repairs may not be fixing the "
            "fault, or one fault may be logged more than once."
        )


def _waiting(report: Report) -> Iterator[str]:
    whole = report.breakdown
    user, supplier, outside = (
        whole.parts[p] for p in ("user_delay", "supplier_delay", "input_or_facilities")
    )
    if user + supplier > whole.downtime / 5:
        yield (
            f"{share(user + supplier, whole.downtime)} of the unscheduled downtime was waiting: "
            f"{in_hours(supplier)} for the supplier and {in_hours(user)} for the user."
        )
    if outside > whole.downtime / 5:
        yield (
            f"{share(outside, whole.downtime)} of the unscheduled downtime came from facilities or "
            "out-of-spec input, which E10 does not count as the equipment's fault."
        )


def _standby(report: Report) -> Iterator[str]:
    standby, productive, *downtimes = (
        sum(entity["state_seconds"][state] for entity in report.entities) for state in (SBY, PRD, SDT, UDT)
    )
    if standby > max(sum(downtimes), productive / 3):
        yield (
            f"More time went to standby ({hours(standby)}) than to all downtime ({hours(sum(downtimes))}), "
            f"while productive time was {hours(productive)}."
        )


def _risks(report: Report) -> Iterator[str]:
    for entity in sorted(filter(excess_of, report.entities), key=lambda one: -one["frpn"])[:_MOST]:
        verdicts = {found["capable"] for found in entity["capability"].values()} - {None}
        capable = f", though its process is capable (Cpk {number(lowest_cpk(entity))})" * (verdicts == {True})
        yield (
            f"{name_of(entity)} has significantly more {excess_of(entity)} than its peers{capable}. "
            f"By F-RPN it ranks {rank_of(entity)}."
        )


def _off_centre(report: Report) -> Iterator[str]:
    measured = [(one, name, found) for one in report.entities for name, found in one["capability"].items()]
    off_centre = sorted((one for one in measured if one[2]["off_centre"]), key=lambda one: one[2]["cpk"])
    for entity, name, found in off_centre[:_MOST]:
        yield (
            f"{name_of(entity)} is not capable on “{shortened(name)}”: it is off centre, with a Cpk of "
            f"{number(found['cpk'])} against a Cp of {number(found['cp'])}, and a yield of "
            f"{probability(found['yield_ratio'], decimals=1)}."
        )


def _implausible_oee(report: Report) -> Iterator[str]:
    implausible = [entity for entity in report.entities if entity["oee_implausible"]]
    for entity in implausible[:_MOST]:
        oee, uptime = entity["oee_ratio"], entity["oee_availability_ratio"]
        cycle = entity["state_seconds"]["productive"] / entity["cycles"]
        sign = (
            f"an OEE of {percent(oee)}, above its uptime of {percent(uptime)}"
            if oee > uptime
            else f"a rate efficiency of {percent(entity['oee_rate_ratio'])}"
        )
        yield (
            f"{name_of(entity)} has {sign}, which is not possible. Its ideal cycle time is too long, or its "
            f"cycle count is too high: one cycle took {number(cycle)} s of productive time."
        )
    if rest := [name_of(entity) for entity in implausible[_MOST:]]:
        yield f"These also ran faster than their ideal cycle time: {listed(rest)}."


def _missing_data(report: Report) -> Iterator[str]:
    for entity in report.entities:
        if silent := entity.get("modules_never_reported"):
            yield f"{name_of(entity)} has modules in the config that have never reported: {listed(silent)}."
    coverages = [(one["coverage_ratio"], name_of(one)) for one in report.entities if has_own_states(one)]
    if thin := sorted(pair for pair in coverages if pair[0] is not None and pair[0] < 0.9):
        others = f" {counted(len(thin) - 1, 'other')} also had less than 90%." * (len(thin) > 1)
        yield (
            f"The state of {thin[0][1]} is known for only {percent(thin[0][0])} of the period.{others} "
            "Unknown time is left out of all figures."
        )


def _without_peers(report: Report) -> Iterator[str]:
    """Without this finding, a reader would take the absence of a peer alarm as good news."""
    ungrouped = [one for one in report.entities if one["failures"] and not one["group"]]
    has_others = len({one["tool"] for one in report.entities}) > 1
    # A report on one tool still ranks it among the others.
    names = [one["tool"] for one in ungrouped if has_others or (not one["module"] and _is_ranked(one))]
    if names:
        yield (
            f"The peer alarm has no other tool to compare {listed(list(dict.fromkeys(names)))} with. "
            "To use this alarm, give tools of one kind the same `group` in the config."
        )


def _is_ranked(entity: Entity) -> bool:
    return bool(entity["frpn_ranked"] and entity["frpn_ranked"] > 1)
