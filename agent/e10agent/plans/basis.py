"""The input of a plan: a plan file that the user wrote, or the recorded history of a tool or group."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from e10agent.config.hints import nearest
from e10agent.config.model import Config, load_config
from e10agent.config.reader import SectionType, read_yaml
from e10agent.e10.events import EntityKey, Event, entity_name, tool_and_module
from e10agent.e10.ledger import Period
from e10agent.e10.states import SDT
from e10agent.errors import UserError
from e10agent.options import FILE, Function, config_option, format_option, note_unused_config, period_options
from e10agent.plans.answer import FORMATS, Answer
from e10agent.text import listed
from e10agent.times import format_time, to_datetime

if TYPE_CHECKING:
    from e10agent.e10.timeline import Timeline
    from e10agent.history.history import History


def plan_options(function: Function) -> Function:
    """Add the options for `output_format` and for the fields of `Source`."""
    for option in (
        format_option(*FORMATS),
        period_options("Use history from this time on.", "Use history before this time."),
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
    # The reason of each scheduled downtime, by entity and time. Timelines keep only the reasons of failures.
    scheduled_reasons: dict[tuple[EntityKey, int], str]

    def timelines(self) -> "dict[EntityKey, Timeline]":
        """Return the timelines to plan from. If a tool reports its own state, its modules are left out."""
        stateful = {
            key: self.history.timeline(key) for key in self.keys if self.history.timeline(key).ledger.times
        }
        return {
            key: timeline for key, timeline in stateful.items() if not key[1] or (key[0], "") not in stateful
        }

    def with_entity_notes(self, answer: Answer) -> Answer:
        """Like `with_name_and_period`, and also note which entities were pooled or left out."""
        used = self.timelines()
        notes = [f"The figures are the average of the {len(used)} tools or modules."] if len(used) > 1 else []
        modules = [key for key in self.keys if key[1]]
        if left_out := [key for key in modules if key not in used]:
            notes.append(
                f"Modules are left out. To plan for one, use for example --tool {entity_name(*left_out[0])}."
            )
        return self.with_name_and_period(answer._replace(notes=[*notes, *answer.notes]))

    def with_alarms(self, answer: Answer) -> Answer:
        """Warn of active alarms. A plan assumes that tools are alike and do not change over the period."""
        from e10agent.history.alarms.registry import alarm_kinds
        from e10agent.outputs.reports.alarms import KINDS

        last, keys = self.period.end - (not self.period.closed), self.timelines()
        alarmed = {
            kind.name: [entity_name(*key) for key in keys if kind.of(key).raised(last) is not None]
            for kind in alarm_kinds(self.history)
        }
        warnings = [
            f"A {kind.name} alarm is active on {listed(names)}: {kind.plan_warning}. "
            "Find the cause first. `e10-agent report` lists the reasons of the failures."
            for kind in KINDS
            if (names := alarmed[kind.name])
        ]
        in_alarm = sorted({name for names in alarmed.values() for name in names})
        return answer._replace(
            recommendation=[*answer.recommendation, *warnings], data={**answer.data, "in_alarm": in_alarm}
        )

    def with_name_and_period(self, answer: Answer) -> Answer:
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
    def naming_errors(self) -> Iterator[None]:
        """Put the name of the file or the tool in front of an error that the model raises."""
        try:
            yield
        except UserError as error:
            place = f"the history of {self.tool or self.group}" if self.is_history else self.file
            raise UserError(f"{place}: {error}") from None

    def recorded(self) -> Recorded:
        from e10agent.history.confirmed import end_at_last_contact
        from e10agent.history.history import History
        from e10agent.history.recorded import asked_by_flags, period_within
        from e10agent.history.selection import tool_by_tool
        from e10agent.journal.index import is_behind
        from e10agent.journal.reading import Tail
        from e10agent.journal.schema import reading

        note_unused_config(self.config_path)
        config = load_config(self.config_path)
        asked = asked_by_flags(config, self.period_name, self.start, self.end)
        edges = asked.start, asked.end
        with reading(config.database) as connection:
            tail = Tail.at_end(connection)
            events: Iterable[Event]
            if (tools := self._with_peers(config, tail.tools())) and not is_behind(connection):
                history = tool_by_tool(config, tail, edges, tools)
                events = chain.from_iterable(map(tail.tool_events, tools))
            else:
                history, events = (
                    History(config, Tail(connection).backlog(), edges),
                    Tail(connection).backlog(),
                )
            reasons = {(one[:2], one.time): one.reason for one in events if one.state is SDT and one.reason}
        end_at_last_contact(history)
        period = period_within(history, asked, lambda note: click.echo(note, err=True))
        keys = self._keys(history)
        for key in keys:
            history.timeline(key).run_on(period.end)
        return Recorded(self.tool or self.group or "", history, keys, period, reasons)

    def _with_peers(self, config: Config, tools: list[str]) -> list[str]:
        """Return the chosen tools and their peers, which the alarms need. An unknown name gives none."""
        tool = tool_and_module(self.tool or "", tools)[0]
        group = config.group_of(tool) if tool in tools else self.tool or self.group
        return [name for name in tools if name == tool or (group and config.group_of(name) == group)]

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
