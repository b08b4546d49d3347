"""The shift handover, as JSON and as a page."""

from e10agent.e10.states import PRD, SDT, UDT, UNKNOWN
from support.histories import at
from support.pages import failing, served


async def test_the_handover_says_when_a_whole_cluster_is_down(tmp_path):
    events = [at(0, PRD, module=name) for name in "AB"]
    events += [at(2, UDT, module="A", reason="leak"), at(5, UDT, module="B", reason="arc")]
    async with served(tmp_path, events, {"tools": {"T": {"flows": {"f": [["A", "B"]]}}}}) as client:
        found = await (await client.get("/api/v1/handover?period=2026-01-05")).json()
        status = await (await client.get("/api/v1/status")).json()
        page = await (await client.get("/handover?period=2026-01-05&tool=T/A")).text()
    assert found["cluster_losses"] == [{"tool": "T", "unscheduled_seconds": 19 * 3600, "failures": 1}]
    assert [one["cluster_down"] for one in found["down"]] == [True, True]
    assert {one["module"]: one["reason"] for one in status["entities"]}[None] == "B: arc"
    assert "All of T is down" in page and "tool=T%2FA&amp;format=csv" in page


async def test_pages_show_only_the_chosen_tool_and_say_that_a_failure_went_on(tmp_path):
    events = [*failing([23], repair=5, tool="ETCH1"), *failing([3], tool="CVD1")]
    async with served(tmp_path, events, {"timezone": "Europe/Berlin"}) as client:
        fleet = await (await client.get("/?tool=ETCH1")).text()
        handover = await (await client.get("/handover?from=2026-01-05&to=2026-01-06T01:00")).text()
        assert (await client.get("/handover?period=1970")).status == 200
    assert ("ETCH1" in fleet, "CVD1" in fleet) == (True, False)
    assert "1 h 00 min<small>went on until Jan 06 05:00" in handover


async def test_the_handover_has_the_hours_lost_and_what_is_still_down(tmp_path):
    events = [
        *failing([16, 2], repair=3, tool="A"),
        *(at(0, PRD, tool="B"), at(20, UDT, tool="B", reason="arc"), at(28, UNKNOWN, tool="B")),
        *(at(0, PRD, tool="C"), at(29, SDT, tool="C"), at(0, PRD, tool="D")),
    ]
    async with served(tmp_path, events) as client:
        found = await (await client.get("/api/v1/handover?from=2026-01-05T18:00&to=2026-01-06T06:00")).json()
        refused = await client.get("/handover?period=last-shift")
        assert (refused.status, "no `shifts`" in await refused.text()) == (400, True)
    kinds = ("unscheduled", "scheduled", "unknown")
    assert [(one["tool"], *(one[f"{kind}_seconds"] / 3600 for kind in kinds)) for one in found["losses"]] == [
        *(("B", 8, 0, 2), ("A", 4, 0, 0), ("C", 0, 1, 0))
    ]
    assert [(one["reason"], one["failures"]) for one in found["reasons"]] == [("arc", 1), ("leak", 1)]
    assert [(one["tool"], one["state"], one["reason"]) for one in found["down"]] == [
        *(("B", UNKNOWN, "arc"), ("C", SDT, None))
    ]
    assert [(one["tool"], one["began_earlier"]) for one in found["failures"]] == [
        *(("A", False), ("B", False), ("A", True))
    ]
