"""E10's sums, and the reliability, availability and maintainability figures of its Table 1."""

import numpy as np

from e10agent.e10.sums import Column, Sums, ratio
from e10agent.figures.declarations import BY_STATE, Figure

_NOT_THE_EQUIPMENTS = "All delays, and downtime due to out-of-spec input or facilities, are left out."
_NOT_THE_SUPPLIERS = "User delay, and downtime due to out-of-spec input or facilities, are left out."


def _cycles_per(sums: Sums, failures: Column) -> Column:
    return np.where(sums.cycles > 0, ratio(sums.cycles, failures), np.nan)


# fmt: off
RAM_FIGURES: tuple[Figure[Sums], ...] = (
    Figure("state_seconds", "sums", "5", "Time in each state.", lambda s: s.state_seconds, by=BY_STATE),
    Figure("failures", "sums", "4.1.6", "How often the entity entered unscheduled downtime.",
           lambda s: s.failures, whole=True),
    Figure("productive_failures", "sums", "6.2.1", "Failures while productive, or while starting production.",
           lambda s: s.productive_failures, whole=True),
    Figure("equipment_failures", "sums", "4.1.7", "Failures that the equipment caused.",
           lambda s: s.equipment_failures, whole=True),
    Figure("equipment_productive_failures", "sums", "6.2.2", "Productive failures that the equipment caused.",
           lambda s: s.equipment_productive_failures, whole=True),
    Figure("downtime_events", "sums", "4.1.5", "How often the entity entered downtime, scheduled or not.",
           lambda s: s.downtime_events, whole=True),
    Figure("cycles", "sums", "4.1.3", "Equipment cycles.", lambda s: s.cycles, whole=True),
    Figure("repair_seconds", "sums", "5.9.2", "Unscheduled downtime spent on repair.", lambda s: s.repair),
    Figure("equipment_repair_seconds", "sums", "6.4.2", "Repair time of failures that the equipment caused.",
           lambda s: s.equipment_repair),

    Figure("mtbf_productive_seconds", "reliability", "6.2.1",
           "MTBFp: productive time divided by productive failures.",
           lambda s: ratio(s.productive, s.productive_failures)),
    Figure("equipment_mtbf_productive_seconds", "reliability", "6.2.2",
           "E-MTBFp: productive time divided by the productive failures that the equipment caused.",
           lambda s: ratio(s.productive, s.equipment_productive_failures)),
    Figure("mtbf_uptime_seconds", "reliability", "", "Uptime divided by all failures.",
           lambda s: ratio(s.uptime, s.failures)),
    Figure("mcbf_cycles", "reliability", "6.2.3", "MCBF: cycles divided by failures.",
           lambda s: _cycles_per(s, s.failures)),
    Figure("equipment_mcbf_cycles", "reliability", "6.2.4",
           "E-MCBF: cycles divided by the failures that the equipment caused.",
           lambda s: _cycles_per(s, s.equipment_failures)),

    Figure("operational_uptime_ratio", "availability", "6.3.3", "Uptime divided by operations time.",
           lambda s: ratio(s.uptime, s.operations)),
    Figure("equipment_dependent_uptime_ratio", "availability", "6.3.1",
           "Uptime divided by operations time. " + _NOT_THE_EQUIPMENTS,
           lambda s: ratio(s.uptime, s.equipment_operations)),
    Figure("supplier_dependent_uptime_ratio", "availability", "6.3.2",
           "Uptime divided by operations time. " + _NOT_THE_SUPPLIERS,
           lambda s: ratio(s.uptime, s.supplier_operations)),
    Figure("coverage_ratio", "availability", "", "The share of the period in which the state is known.",
           lambda s: np.minimum(ratio(s.known, s.period), 1)),

    Figure("mttr_seconds", "maintainability", "6.4.1", "MTTR: repair time divided by failures.",
           lambda s: ratio(s.repair, s.failures)),
    Figure("equipment_mttr_seconds", "maintainability", "6.4.2",
           "E-MTTR: repair time divided by failures, for the failures that the equipment caused.",
           lambda s: ratio(s.equipment_repair, s.equipment_failures)),
    Figure("mtol_seconds", "maintainability", "6.4.3", "MTOL: all downtime divided by downtime events.",
           lambda s: ratio(s.downtime, s.downtime_events)),
    Figure("equipment_dependent_scheduled_downtime_ratio", "maintainability", "6.4.4",
           "Scheduled downtime divided by operations time. " + _NOT_THE_EQUIPMENTS,
           lambda s: ratio(s.equipment_scheduled, s.equipment_operations)),
    Figure("supplier_dependent_scheduled_downtime_ratio", "maintainability", "6.4.5",
           "Scheduled downtime divided by operations time. " + _NOT_THE_SUPPLIERS,
           lambda s: ratio(s.supplier_scheduled, s.supplier_operations)),

    Figure("operational_utilization_ratio", "utilization", "6.5.1",
           "Productive time divided by operations time.",
           lambda s: ratio(s.productive, s.operations)),
    Figure("total_utilization_ratio", "utilization", "6.5.2", "Productive time divided by all known time.",
           lambda s: ratio(s.productive, s.known)),
)
# fmt: on
