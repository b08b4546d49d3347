"""Adds a tiny fourth kind of alarm, and prints what each output says about it, as JSON.

It is a program of its own, because the figures are made from the registry when they are first imported.
"""

import json
from dataclasses import dataclass
from typing import ClassVar

from structlog.testing import capture_logs
from typing_extensions import TypedDict

from e10agent.history.alarms import registry
from e10agent.history.alarms.base import Alarm, AlarmKind, Alarms, ReasonFailures
from e10agent.history.incidents import incidents_of
from e10agent.stats.episodes import Episode


@dataclass(frozen=True, kw_only=True)
class Third(Alarm):
    def details(self):
        return {"beyond_two": self.incidents - 2, "reasons": [{"reason": "any", "failures": self.failures}]}


class ThirdAlarms(Alarms):
    def _episodes(self):
        times = self._source.current().times
        return [Episode(times[2], 0, len(times), 0, 0)] if len(times) > 2 else []

    def _explained(self, part):
        return Third(**self._common(part))


class ThirdKind(AlarmKind):
    name = "third"
    active_help = "the entity has had three incidents"
    since_help = "of all"
    metrics: ClassVar = {"beyond_two": "the incidents after the second"}

    class details(TypedDict):
        reasons: list[ReasonFailures]
        beyond_two: int

    def of(self, key):
        return ThirdAlarms(incidents_of(self._history, key, "uptime"))


def outputs():
    from e10agent.daemon.alarm_log import AlarmLog
    from e10agent.daemon.server import description
    from e10agent.figures.entity_periods import Rows
    from e10agent.outputs.backfill import backfill
    from e10agent.outputs.reports import alarms, render
    from e10agent.outputs.reports.content import gather
    from e10agent.outputs.web.overview import overviews
    from support.gaps import failing, scrape
    from support.histories import history_of, hour

    def change(alarm, since):
        return f"It has had {alarm['incidents']} incidents since {since}."

    alarms.KINDS.append(alarms.Kind("third", change, change, "Reasons", lambda one: "all", "it fails"))
    history = history_of(failing([100] * 4), {"alarm": {"merge_within": "0s"}})
    rows = Rows.of_period(history, history.entities(), history.extent())
    with capture_logs() as log:
        AlarmLog().check(history, hour(404))
    return {
        **{form: render(gather(rows, charts=True), form) for form in ("json", "table", "csv", "html")},
        "metric": [scrape(history, hours).value("e10_third_alarm") for hours in (250, 404)],
        "detail": scrape(history, 404).value("e10_third_beyond_two"),
        "backfill": b"".join(backfill(history, range(hour(404), hour(405), hour(1) - hour(0)), {})).decode(),
        "status": overviews(rows, hour(404))[0].as_json(),
        "api": description()["components"]["schemas"]["ThirdAlarm"],
        "log": log,
    }


if __name__ == "__main__":
    registry.KINDS.append(ThirdKind)
    print(json.dumps(outputs()))
