import pytest

from e10agent.config.choice import Choice
from e10agent.config.model import Config
from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, UDT
from e10agent.history.history import History
from e10agent.history.selection import selected_history
from e10agent.journal.importing import import_events
from support.following import retain
from support.histories import at, hour

EVENTS = [
    *(at(n, (PRD, UDT)[n % 2], tool=tool) for tool in ("A", "B", "OTHER") for n in range(10, 20)),
    *(at(n, PRD, tool="FIRST") for n in (5, 15)),
    at(7, PRD, tool="EARLY"),
    at(1, PRD, tool="VOID"),
    at(1, tool="VOID", kind=Kind.VOID),
    at(12, UDT, tool="LAST", end=hour(30)),
    at(40, tool="OTHER", kind=Kind.LOST, key="link"),
]


@pytest.mark.parametrize("retained_until", [0, 9])
def test_one_tool_brings_its_group_and_the_journals_extent_and_nothing_else(tmp_path, retained_until):
    tools = {"A": {"group": "g"}, "B": {"group": "g"}}
    config = Config.model_validate({"database": str(tmp_path / "e10.db"), "tools": tools})
    import_events(config.database, EVENTS)
    retain(config.database, retained_until, config)
    with selected_history(config, (None, None), Choice(("A",))) as history:
        assert history.extent() == History(config, EVENTS).extent()
        assert [tool for tool, _ in history.entities()] == ["A", "B", "FIRST", "LAST"]
    with selected_history(config, (hour(0), hour(50)), Choice(("A",))) as history:
        assert [tool for tool, _ in history.entities()] == ["A", "B"]
