"""The kinds of alarm, in the order in which outputs show them.

To add a kind:

1. Add a file to this folder, with a subclass of `AlarmKind`. `repair.py` is a short example.
2. Add its words to `KINDS` in `outputs/reports/alarms.py`.
3. Add it to `KINDS` here.

It is then in the metrics, the reports, the pages, the API, the plans' warnings, the backfill and the log.
Snapshots keep it, and `correct reset-alarm` clears it.
"""

from typing import Any

from e10agent.history.alarms.base import AlarmKind
from e10agent.history.alarms.degradation import DegradationKind
from e10agent.history.alarms.peer import PeerKind
from e10agent.history.alarms.repair import RepairKind
from e10agent.history.history import History

KINDS: list[type[AlarmKind[Any]]] = [
    DegradationKind,
    RepairKind,
    PeerKind,
]


def alarm_kinds(history: History) -> list[AlarmKind[Any]]:
    """Return each kind for the history as it is now. Call this again after the history has changed."""
    return [kind(history) for kind in KINDS]
