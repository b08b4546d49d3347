"""The status pages, as the daemon serves them."""

import re

from e10agent.e10.states import PRD, UDT
from support.histories import at
from support.pages import MARKUP, served


async def get(client, route, **query):
    response = await client.get(f"/api/v1/{route}", params=query)
    assert response.status == 200, await response.text()
    return await response.json()


async def test_a_large_fleet_is_shown_a_page_at_a_time(tmp_path):
    async def names(**query):
        page = await (await client.get("/", params=query)).text()
        assert len(page) < 100_000
        return re.findall(r'href="tool\?name=(\w+)', page)

    events = [at(0, UDT if number == 1500 else PRD, tool=f"T{number:04}") for number in range(2000)]
    async with served(tmp_path, events) as client:
        assert await names() == ["T1500", *(f"T{number:04}" for number in range(49))]
        assert (await names(page=40))[-1] == "T1999"
        assert await names(only="down") == ["T1500"]
        assert await names(q="t077") == [f"T077{digit}" for digit in range(10)]


async def test_pages_work_for_tools_with_no_events_and_for_bad_requests(tmp_path):
    tools = {"new": {}, "bare": {"key_group": ["TM"]}, "gone": {"retired": True}}
    events = [at(0, PRD, tool="parts", module=name) for name in "AB"] + [at(0, PRD, tool="gone")]
    async with served(tmp_path, events, {"tools": tools}) as client:
        for path, status, words in (
            ("/", 200, "never reported"),
            ("/tool?name=new&window=all", 200, "never reported"),
            ("/tool?name=bare", 200, "Flows now"),
            ("/tool?name=gone", 200, "Productive"),
            ("/tool?name=parts", 200, "Modules now"),
            ("/tool?name=parts&module=B&window=24h", 200, "parts/B"),
            ("/api/v1/report?window=all&format=html", 200, "Details of each entity"),
            ("/?q=zzz&page=9", 200, "Nothing matches"),
            ("/tool", 400, "needs a tool"),
            ("/?window=3d", 400, "no window"),
            (f"/tool?name={MARKUP}", 404, "no tool"),
        ):
            response = await client.get(path)
            page = await response.text()
            assert (response.status, words in page, "<img" in page) == (status, True, False), path


async def test_an_empty_fleet_says_how_to_begin(tmp_path):
    async with served(tmp_path) as client:
        assert "No event has arrived yet" in await (await client.get("/")).text()
        assert (await get(client, "status"))["entities"] == []
