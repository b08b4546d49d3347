"""Loads only as much of the journal as a report on some tools needs."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress

from e10agent.clock import now
from e10agent.config.choice import Choice
from e10agent.config.model import Config
from e10agent.e10.entries import NEVER
from e10agent.e10.ledger import Period
from e10agent.errors import UserError
from e10agent.history.confirmed import end_at_last_contact
from e10agent.history.follower import Follower, Postponed
from e10agent.history.history import History
from e10agent.history.id_index import IdIndex
from e10agent.history.names import tools_chosen
from e10agent.history.snapshots.file import Unusable, restore
from e10agent.journal.extents import tools_beyond
from e10agent.journal.index import is_behind
from e10agent.journal.reading import Tail
from e10agent.journal.schema import reading

# With more peers than this, it is quicker to take them from the daemon's snapshot.
_FEW_PEERS = 50


@contextmanager
def selected_history(config: Config, edges: Sequence[int | None], choice: Choice) -> Iterator[History]:
    """Load the chosen tools and their peers.

    If an edge of the period is None, the tool with the journal's first or last event is loaded too.
    """
    with (
        reading(config.database) as connection,
        closing(IdIndex(config.database.resolve().parent)) as id_index,
    ):
        tail = Tail.at_end(connection)
        tools = tail.tools()
        chosen = tools_chosen(choice, tools, config)
        # The choice is checked again later, against the loaded tools. So load what each flag matches alone.
        for alone in (Choice(tools=choice.tools), Choice(groups=choice.groups), Choice(labels=choice.labels)):
            chosen += tools_chosen(alone, tools, config) if any(alone) else []
        groups = {config.group_of(tool) for tool in chosen}
        peers = [name for name in tools if config.group_of(name) in groups]
        history, follower = None, Follower(config, connection, id_index)
        if len(set(chosen)) == 1 and len(peers) > _FEW_PEERS:
            with suppress(Unusable):
                history = _from_snapshot(follower, edges, chosen[0])
        if history is None and any(choice) and not is_behind(connection):
            history = tool_by_tool(config, tail, edges, peers)
        try:
            yield end_at_last_contact(history or History(config, Tail(connection).backlog(), edges))
        except Postponed:
            raise UserError("`retention` has just summarised a part of this history; try again") from None


def _from_snapshot(follower: Follower, edges: Sequence[int | None], tool: str) -> History:
    restore(follower, follower.history.config.database)
    follower.catch_up(now())
    history = follower.history
    history.put(tool, History(history.config, follower.tail.tool_events(tool), edges).take(tool))
    return history


def tool_by_tool(config: Config, tail: Tail, edges: Sequence[int | None], tools: list[str]) -> History:
    """Load these tools. If an edge is None, also load the tool with the journal's first or last event."""
    history = History(config, edges=edges)
    loaded: set[str] = set()

    def load(*tools: str) -> Period:
        for tool in sorted({*tools} - loaded):
            loaded.add(tool)
            history.fleet.extend(tail.tool_events(tool))
        return history.extent() or Period(NEVER, 0)

    extent = load(*tools)
    # Where a period into the future stops depends on the whole input, so both edges are needed then.
    start, end = (None, None) if (edges[1] or 0) > now() else edges
    if start is None or end is None:
        first, last = extent.start if start is None else 0, extent.end if end is None else NEVER
        others = tools_beyond(tail, first, last)
        for period in tail.periods():
            # A report runs up to an end that a user has stated.
            for tool, _ in period.entities if not period.gap and period.end > last else ():
                others[tool] = others[tool][0], max(others[tool][1], period.end)
        for tool in sorted(others, key=lambda name: others[name][0]):
            if others[tool][0] < first:
                first = load(tool).start
        for tool in sorted(others, key=lambda name: -others[name][1]):
            if others[tool][1] > last:
                last = load(tool).end
    return history
