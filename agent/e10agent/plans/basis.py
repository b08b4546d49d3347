"""How the PM and yield plans choose between a typed file and recorded history."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from e10agent.config.hints import nearest
from e10agent.config.model import load_config
from e10agent.config.reader import SectionType, read_yaml
from e10agent.e10.events import EntityKey, Event, entity_name
from e10agent.e10.ledger import Period
from e10agent.e10.states import SDT
from e10agent.errors import UserError
from e10agent.options import FILE, Function, config_option, format_option, period_option
from e10agent.plans.answer import FORMATS, Answer, some_of
from e10agent.times import format_time, to_datetime

if TYPE_CHECKING:
    from e10agent.e10.timeline import Timeline
    from e10agent.history.history import History


def plan_options(function: Function) -> Function:
    """`output_format`, and the fields of `Source`."""
    for option in (
        format_option(*FORMATS),
        click.option("--to", "end", metavar="TIME", help="Use history before this time."),
        click.option("--from", "start", metavar="TIME", help="Use history from this time on."),
        period_option(),
        click.option("--group", metavar="NAME", help="Plan from the history of all the tools of this group."),
        click.option(
            "--tool", metavar="NAME", help="Plan from the history of this tool, TOOL/MODULE or group."
        ),
        config_option(required=False),
        click.argument("file", type=FILE, required=False),
    ):
        function = option(function)
    return function


class Recorded(NamedTuple):
    name: str
    history: "History"
    keys: list[EntityKey]
    period: Period
    # Timelines keep the reasons of failures only.
    scheduled_reasons: dict[tuple[EntityKey, int], str]

    def timelines(self) -> "dict[EntityKey, Timeline]":
        """A tool that reports a state of its own is not also counted through its modules."""
        stateful = {
            key: self.history.timeline(key) for key in self.keys if self.history.timeline(key).ledger.times
        }
        return {
            key: timeline for key, timeline in stateful.items() if not key[1] or (key[0], "") not in stateful
        }

    def named_with_timelines(self, answer: Answer) -> Answer:
        """As `named`, and says which entities the answer is about."""
        used = self.timelines()
        notes = [f"The figures are for a typical one of the {len(used)} pooled."] if len(used) > 1 else []
        modules = [key for key in self.keys if key[1]]
        if left_out := [key for key in modules if key not in used]:
            notes.append(
                f"Modules are left out. Plan for each apart, as with --tool {entity_name(*left_out[0])}."
            )
        return self.named(answer._replace(notes=[*notes, *answer.notes]))

    def with_alarms(self, answer: Answer) -> Answer:
        """A plan describes the whole period, which a tool in alarm has stopped being like."""
        from e10agent.history.alarms import alarms_of

        last = self.period.end - (not self.period.closed)
        alarmed = [entity_name(*key) for key in self.timelines() if alarms_of(self.history, key).active(last)]
        warning = (
            f"A degradation alarm is up on {some_of(alarmed)}: failures come faster than before, and this "
            "plan mixes both stretches. Find the cause first; `e10-agent report` says what grew."
        )
        return answer._replace(
            recommendation=[*answer.recommendation, *[warning] * bool(alarmed)],
            data={**answer.data, "in_alarm": alarmed},
        )

    def named(self, answer: Answer) -> Answer:
        start, end = (to_datetime(time, self.history.config.timezone) for time in self.period[:2])
        return answer._replace(
            title=f"{answer.title}: {self.name}",
            data={**answer.data, "from": format_time(self.period.start), "to": format_time(self.period.end)},
            notes=[
                f"The history runs from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M %Z}.",
                *answer.notes,
            ],
        )


@dataclass(frozen=True)
class Source:
    file: Path | None
    config_path: Path | None
    tool: str | None
    group: str | None
    start: str | None
    end: str | None
    period_name: str | None

    def __post_init__(self) -> None:
        if self.tool is not None and self.group is not None:
            raise click.UsageError("give --tool or --group, not both")
        if not self.is_history and not self.file:
            raise click.UsageError(
                "give a plan FILE, or --config with --tool or --group to plan from history"
            )
        if not self.is_history and (self.start or self.end or self.period_name):
            raise click.UsageError("--period, --from and --to select history; give --tool or --group too")

    @property
    def is_history(self) -> bool:
        return self.tool is not None or self.group is not None

    def read(self, model: type[SectionType]) -> SectionType:
        return read_yaml(self.file, model) if self.file else model()

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Adds the place to what the mathematics refuses."""
        try:
            yield
        except UserError as error:
            place = f"the history of {self.tool or self.group}" if self.is_history else self.file
            raise UserError(f"{place}: {error}") from None

    def recorded(self) -> Recorded:
        from e10agent.history.history import History
        from e10agent.history.recorded import asked_by_flags, period_within
        from e10agent.journal.reading import read_events

        config = load_config(self.config_path)
        reasons: dict[tuple[EntityKey, int], str] = {}

        def events() -> Iterator[Event]:
            for event in read_events(config.database):
                if event.state is SDT and event.reason:
                    reasons[(event.tool, event.module), event.time] = event.reason
                yield event

        asked = asked_by_flags(config, self.period_name, self.start, self.end)
        history = History(config, events(), (asked.start, asked.end))
        period = period_within(history, asked, lambda note: click.echo(note, err=True))
        keys = self._keys(history)
        for key in keys:
            history.timeline(key).run_on(period.end)
        return Recorded(self.tool or self.group or "", history, keys, period, reasons)

    def _keys(self, history: "History") -> list[EntityKey]:
        if self.tool is None:
            return history.select(group=self.group)
        keys = history.entities()
        names = [(key[0], entity_name(*key), history.config.group_of(key[0])) for key in keys]
        for meaning in zip(*names, strict=True):
            if self.tool and self.tool in meaning:
                return [key for key, name in zip(keys, meaning, strict=True) if name == self.tool]
        hint = nearest(self.tool, (name for row in names for name in row if name))
        raise UserError(f"no events of a tool or group {self.tool!r}; {hint}")
