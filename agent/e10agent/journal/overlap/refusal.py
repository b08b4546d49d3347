"""The message that refuses an import. It lists the rows that clash, and what the user can do."""

from collections.abc import Iterable, Mapping
from datetime import tzinfo

from e10agent.e10.events import entity_name
from e10agent.journal.overlap.judging import Clash
from e10agent.journal.wording import described
from e10agent.text import counted

_MOST_NAMED = 10


class Refusal:
    def __init__(self) -> None:
        self.contradicting = self.lacking = self.replaceable = 0
        self._named: list[Clash] = []
        self._live: Clash | None = None

    def add(self, clashes: Iterable[Clash]) -> None:
        for clash in clashes:
            self.contradicting += clash.filed is not None
            self.lacking += clash.filed is None
            if len(self._named) < _MOST_NAMED:
                self._named.append(clash)
            if clash.stored.batch is None and self._live is None:
                self._live = clash

    def text(self, numbers: Mapping[int, int], zone: tzinfo) -> str:
        """`numbers` maps the batch of each import to its number."""
        findings = [
            f"{counted(self.contradicting, 'row')} would contradict stored rows, or count something twice"
        ] * bool(self.contradicting) + [
            f"an earlier import of the same time has {counted(self.lacking, 'row')} that the input does not"
        ] * bool(self.lacking)
        lines = [f"The input overlaps the stored history: {', and '.join(findings)}."]
        named = [*self._named, self._live] if self._live and self._live not in self._named else self._named
        for filed, stored in named:
            whose = "live" if stored.batch is None else f"import {numbers[stored.batch]}"
            lines.append(f"  {entity_name(*stored.event[:2])}")
            lines.append(f"    {'input:':<11}{described(filed, zone) if filed else 'nothing'}")
            lines.append(f"    {whose + ':':<10} {described(stored.event, zone)}")
        if rest := self.contradicting + self.lacking - len(named):
            lines.append(f"  and {rest:,} more")
        replacing = f"remove what earlier imports have for this time ({counted(self.replaceable, 'row')})"
        if self._live:
            replacing += (
                "\n             It never removes live events. Add --fill to keep them, "
                "or void them first with `correct void`."
            )
        return "\n".join(
            [
                *lines,
                "Import it again with one of these options:",
                f"  --replace  {replacing}",
                "  --fill     keep the stored history, and add only the time that is unknown",
            ]
        )
