import pytest
import yaml

from e10agent.config.model import Config
from e10agent.config.secs import SecsLink
from e10agent.mapping.drafts.printer import draft_yaml
from e10agent.protocols.secs.errors import Aborted
from e10agent.sources.secs_link.draft import draft_tool
from e10agent.sources.secs_link.survey import survey_tool
from support.secs import encode, number


async def drafted(tool):
    settings = SecsLink(port=tool.port)
    text = draft_yaml(draft_tool(await survey_tool(settings), settings))
    return text, yaml.safe_load(text)


async def test_the_probe_only_asks_and_drafts_from_the_names(tool):
    names = {
        11: [
            [number("U2", 1), "Clock", ""],
            [2, "EPTState", ""],
            [3, "Odd\nname: \x1b[2J", "W"],
            [4, "CycleCtr", ""],
        ],
        21: [[12, "TaskType", ""], [13, "BlockedReason", ""]],
        23: [[110, "EquipmentEPTStateChange", [12, 13]], [7, "DoorOpen", []]],
    }
    for function, rows in names.items():
        tool.script[1, function] = lambda frame, rows=rows: tool.write(frame.reply(encode(rows)))
    tool.alarm(5001, True, text="Vacuum lost")
    text, data = await drafted(tool)
    assert data["profiles"]["draft"] == {
        "id_type": {"vid": "U2", "ceid": "U4"},
        "fields": {"time": 1, "state": "2+12+13", "cycle_count": 4},
        "events": {110: {}},
    }
    assert ["#", "5001", "2", "set", "Vacuum", "lost"] in [line.split() for line in text.splitlines()]
    assert "DoorOpen" in text
    assert "\x1b" not in text
    asked = {frame.name for frame in tool.received if not frame.stype}
    assert asked == {"S1F13", "S1F1", "S1F3", "S1F11", "S1F21", "S1F23", "S5F5"}


async def test_a_tool_that_lists_nothing_still_gets_a_valid_draft(tool):
    text, data = await drafted(tool)
    assert "status variables: S1F11 was aborted" in text
    assert Config.model_validate(data).tools["TOOL01"].secs.port == tool.port


async def test_an_offline_tool_is_left_offline(tool):
    tool.is_online = False
    with pytest.raises(Aborted, match="offline"):
        await drafted(tool)
    assert not tool.sent(1, 17)
