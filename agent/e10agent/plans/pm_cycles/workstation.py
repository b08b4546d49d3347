"""The workstation that `plan pm-cycles` plans for, from a file or from history."""

from e10agent.config.hints import nearest
from e10agent.errors import UserError
from e10agent.plans.estimates import UNMARKED_PMS, Estimates
from e10agent.plans.pm_cycles.history import CyclesHistory
from e10agent.plans.pm_cycles.input import PmCyclesFile, PmCyclesOverrides, PmOverrides
from e10agent.plans.pm_cycles.model import PmType, Workstation


def workstation_from_file(file: PmCyclesFile) -> Workstation:
    pms = [_bounded(pm, pm.cycle, pm.work, pm.setup) for pm in file.pms]
    return Workstation(file.mean_interarrival, file.mean_service, file.service_cv, pms)


def workstation_from_history(
    history: CyclesHistory, given: PmCyclesOverrides, estimates: Estimates
) -> Workstation:
    interarrival = estimates.duration(
        "mean_interarrival", "time between jobs", history.mean_interarrival, given.mean_interarrival
    )
    service = estimates.duration("mean_service", "service time", history.mean_service, given.mean_service)
    variation = estimates.number("service_cv", "CV of service time", history.service_cv, given.service_cv)
    wanted = {name: PmOverrides(name=name) for name in history.pms} | {pm.name: pm for pm in given.pms}
    if not wanted:
        raise UserError(
            "no PM is recorded from start to end; list the PMs under `pms` in a plan file as well"
        )
    if not history.has_standby and not given.mean_interarrival and not given.mean_service:
        raise UserError(
            "the tool was never in standby, so its load is 1 and its queue never empties; give "
            "`mean_interarrival` or `mean_service` in a plan file as well"
        )
    pms = []
    for name, pm in wanted.items():
        typed = {"cycle": pm.cycle, "work": pm.work, "setup": pm.setup}
        if name not in history.pms and None in typed.values():
            hint = nearest(name, history.pms, "check its name")
            raise UserError(f"no PM {name!r} is recorded, so it needs `cycle`, `work` and `setup`; {hint}")
        observed = history.pms[name]._asdict() if name in history.pms else {}
        values = [
            estimates.duration(f"pms.{name}.{key}", f'{key} of "{name}"', observed.get(key), value)
            for key, value in typed.items()
        ]
        pms.append(_bounded(pm, *values))
    job = "one cycle" if history.jobs_are_cycles else "one productive run, as there are no cycle counts"
    estimates.notes.append(
        f"A job is {job}. Its service time includes all time except standby and PMs, so it also includes "
        "failures. Arrivals are not recorded, and are assumed to be random."
    )
    estimates.notes += [] if history.pms_are_marked else [UNMARKED_PMS]
    return Workstation(interarrival, service, variation, pms)


def _bounded(pm: PmOverrides, cycle: float, work: float, setup: float) -> PmType:
    """With no bounds given, a cycle may go from a quarter of today's to twice today's."""
    lowest = pm.min_cycle or min(cycle / 4, pm.max_cycle or cycle)
    return PmType(pm.name, cycle, work, setup, lowest, pm.max_cycle or max(2 * cycle, lowest))
