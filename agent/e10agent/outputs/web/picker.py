"""The period picker of the status pages: the periods that it offers, and the name of the chosen one."""

from typing import NamedTuple

from e10agent.config.model import Config
from e10agent.config.shifts import plain
from e10agent.e10.ledger import Period
from e10agent.e10.shifts import Calendar
from e10agent.history.periods import period_names
from e10agent.outputs.document.formats import local_time, rough_duration
from e10agent.outputs.web.requests import Query

_ROLLING = ("1h", "12h", "3d", "30d")


class Picker(NamedTuple):
    config: Config
    asked: Query
    # None on a page that shows no period, such as an error page.
    period: Period | None

    @property
    def chosen(self) -> str:
        """The chosen period's name as it is written in links. It is empty if `from` and `to` were given."""
        return plain(self.asked.get("window") or self.asked.get("period", "")).replace(" ", "-")

    @property
    def tabs(self) -> list[str]:
        """The periods that are always shown. Those in `more` are in a menu."""
        shifts = ("this-shift", "last-shift") if self.config.shifts else ("12h",)
        return list(dict.fromkeys((*shifts, *self.config.window_lengths)))

    @property
    def more(self) -> list[str]:
        shifts = [f"last-{plain(name)}-shift".replace(" ", "-") for name in self.config.shifts]
        names = (*period_names(Calendar()), *_ROLLING, *shifts)
        return [name for name in names if name not in self.tabs]

    @property
    def span(self) -> str:
        if self.period is None:
            return ""
        start, end, is_open = self.period
        first, last = (local_time(time, self.config.timezone, "%a %Y-%m-%d %H:%M") for time in (start, end))
        turn = next(self.config.calendar.turns(start))
        is_shift = (
            self.config.shifts and turn.start == start and (end <= turn.end if is_open else end == turn.end)
        )
        shift = f"Shift {turn.name}: " if is_shift and turn.name in self.config.shifts else ""
        return f"{shift}{first} to {'now' if is_open else last} ({rough_duration(end - start)})"

    def field(self, edge: str) -> str:
        """The value of the form's `from` or `to`."""
        if self.period is None or (edge == "to" and self.period.closed):
            return ""
        return local_time(self.period[edge == "to"], self.config.timezone, "%Y-%m-%dT%H:%M")

    @staticmethod
    def label(name: str) -> str:
        return name if name == "all" or name[:1].isdigit() else name.replace("-", " ").capitalize()
