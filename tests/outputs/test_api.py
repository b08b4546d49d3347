"""The JSON API: the routes that read, and the routes that write."""

import io

import pytest

from e10agent.config.model import load_config
from e10agent.e10.states import PRD, SBY, UDT, UNKNOWN
from e10agent.journal.importing import import_events
from e10agent.journal.reading import read_events
from support.following import retain
from support.histories import at
from support.pages import TOKEN, WRITABLE, degrading, failing, recorded, served

EVENT = {"tool": "T", "time": "2026-01-06T00:00:00Z", "state": "UDT", "reason": "arc"}
AMEND = {
    "action": "amend",
    "tool": "T",
    "time": "2026-01-05T10:30:00Z",
    "cause": "facilities",
    "note": "chiller",
}


async def get(client, route, **query):
    response = await client.get(f"/api/v1/{route}", params=query)
    assert response.status == 200, await response.text()
    return await response.json()


async def post(client, route, body, headers=TOKEN):
    given = {"data": io.BytesIO(body)} if isinstance(body, bytes) else {"json": body}
    response = await client.post(f"/api/v1/{route}", headers=headers, **given)
    return response.status, await response.json()


async def test_the_status_lists_the_worst_first(tmp_path):
    events = [
        *(at(0, PRD, tool="fine"), *failing([9], tool="dented"), at(0, UNKNOWN, tool="lost")),
        *(at(7, UDT, tool="down", reason="leak"), *degrading(tool="alarmed"), at(3000, SBY, tool="alarmed")),
    ]
    async with served(tmp_path, events, {"tools": {"new": {}, "gone": {"retired": True}}}) as client:
        entities = (await get(client, "status", window="all"))["entities"]
    assert [one["tool"] for one in entities] == ["down", "alarmed", "lost", "new", "dented", "fine"]
    down, alarmed = entities[:2]
    assert (down["state"], down["since"], down["reason"]) == (UDT, "2026-01-05T07:00:00Z", "leak")
    assert alarmed["degradation_alarm"]["reasons"][0]["reason"] == "arcing"


async def test_a_cluster_tool_has_the_clusters_state(tmp_path):
    events = [at(0, PRD, module="A"), at(0, SBY, module="B"), at(2, UDT, module="A"), at(3, UDT, module="B")]
    async with served(tmp_path, events, {"tools": {"T": {"flows": {"f": [["A", "B", "C"]]}}}}) as client:
        (tool,) = [one for one in (await get(client, "status"))["entities"] if not one["module"]]
    assert (tool["state"], tool["since"], tool["modules_never_reported"]) == (
        UDT,
        "2026-01-05T03:00:00Z",
        ["C"],
    )


async def test_reports_timelines_and_failures_follow_the_period(tmp_path):
    period = {"tool": "T", "from": "2026-01-05T09:00:00Z", "to": "2026-01-06T03:00:00+09:00"}
    async with served(tmp_path, failing([10, 5, 9], repair=2)) as client:
        (entity,) = (await get(client, "report", **period))["entities"]
        (timeline,) = (await get(client, "timeline", **period))["entities"]
        failures = (await get(client, "failures", **period))["failures"]
        (latest,) = (await get(client, "failures", tool="T", limit=1))["failures"]
        unescaped = await client.get("/api/v1/report?format=csv&to=2026-01-06T03:00:00+09:00")
        assert ",2026-01-05T18:00:00Z," in await unescaped.text()
    assert (entity["failures"], entity["mtbf_productive_seconds"]) == (2, 3 * 3600)
    assert [(one["from"][11:13], *one["state_ratio"]) for one in timeline["slices"]] == [
        *(("09", PRD), ("10", UDT), ("12", PRD), ("17", UDT))
    ]
    assert [(one["time"][11:13], one["downtime_seconds"]) for one in failures] == [("17", 3600), ("10", 7200)]
    assert latest["time"] == "2026-01-06T04:00:00Z"


async def test_recent_events_keep_up_with_posts_and_imports_and_skip_bare_counts(tmp_path):
    async def hours():
        return [one["time"][8:13] for one in (await get(client, "events", tool="T"))["events"]]

    async with served(tmp_path, [at(5, PRD), at(6, cycles=3), at(7, PRD, tool="U")], WRITABLE) as client:
        assert await hours() == ["05T05"]
        await post(client, "events", EVENT)
        assert await hours() == ["06T00", "05T05"]
        import_events(tmp_path / "e10.db", [at(1, SBY, module="PM1")])
        assert await hours() == await hours() == ["06T00", "05T05", "05T01"]


async def test_a_bad_request_gets_a_message_that_names_the_cause(tmp_path):
    async with served(tmp_path, failing([1], tool="ETCH01")) as client:
        for question, status, message in (
            ("status?window=3d", 400, "the config has 24h, 7d, 90d, all"),
            ("status?tol=ETCH01", 400, "did you mean 'tool'"),
            ("report?tool=ETCH1", 404, "did you mean 'ETCH01'"),
            ("report?group=etch", 404, "no group"),
            ("report?by=year", 400, "day, week, month"),
            ("report?by=day&from=1971-01-01", 400, "over 4,000 days"),
            ("report?from=soon", 400, "from: time 'soon'"),
            ("report?from=2026-02-01&to=2026-01-01", 400, "after its end"),
            ("report?window=7d&to=2026-01-01", 400, "either"),
            ("timeline", 400, "'tool' is missing"),
            ("events?tool=ETCH01&limit=²", 400, "from 1 to 100"),
            ("events?tool=%ff%00", 404, "no tool"),
        ):
            response = await client.get(f"/api/v1/{question}")
            assert (response.status, message in (await response.json())["error"]) == (status, True), question


@pytest.mark.parametrize(("route", "body"), [("events", EVENT), ("corrections", AMEND)])
async def test_writing_is_off_until_a_token_is_configured(tmp_path, route, body):
    async with served(tmp_path, failing([10])) as client:
        status, answer = await post(client, route, body)
    assert (status, "`web.write_token`" in answer["error"]) == (403, True)
    assert list(read_events(tmp_path / "e10.db")) == failing([10])


@pytest.mark.parametrize(("route", "body"), [("events", EVENT), ("corrections", AMEND)])
async def test_writing_needs_the_token(tmp_path, route, body):
    async with served(tmp_path, failing([10]), WRITABLE) as client:
        for given in ("", "Bearer", "Bearer sesam", "Bearer sesämé", "Basic sesame", "sesame"):
            assert (await post(client, route, body, {"Authorization": given}))[0] == 401
    assert list(read_events(tmp_path / "e10.db")) == failing([10])


async def test_posted_events_are_on_disk_when_answered(tmp_path):
    async with served(tmp_path, [], WRITABLE) as client:
        assert await post(client, "events", EVENT) == (200, {"accepted": 1})
        assert await post(client, "events", [EVENT, {"tool": "T", "state": "1000"}]) == (200, {"accepted": 2})
        assert [event.state for event in read_events(tmp_path / "e10.db")] == [UDT, UDT, PRD]
        (entity,) = (await get(client, "status", window="all"))["entities"]
    assert (entity["state"], entity["failures"], entity["source"]) == (PRD, 1, "http")


async def test_a_bad_post_is_named_and_none_of_it_is_stored(tmp_path):
    async with served(tmp_path, [], WRITABLE | {"limits": {"discovered_entities": 1}}) as client:
        for body, status, message in (
            ([EVENT, {"tool": "T", "state": "asleep"}], 400, "event 2 of 2: state 'asleep'"),
            ([EVENT, 3], 400, "must be a JSON object"),
            ({"state": "PRD"}, 400, "names no tool"),
            (EVENT | {"end": "2026-01-07"}, 400, "`end` is for files"),
            ([EVENT, EVENT | {"tool": "U"}], 400, "limits.discovered_entities"),
            (b'{"tool": ', 400, "not valid JSON"),
            (b'{"tool": "\xc4tzer"}', 400, "not UTF-8"),
            (b"", 400, "JSON object"),
            (b"[" * 100_000, 400, "nested"),
            ([{}] * 10_001, 413, "over 10,000 events"),
            (b" " * (2**20 + 1), 413, "over 1,048,576 bytes"),
        ):
            found, answer = await post(client, "events", body)
            assert (found, message in answer["error"]) == (status, True), answer
    assert not list(read_events(tmp_path / "e10.db"))


async def test_a_correction_changes_the_figures_and_shows_its_note(tmp_path):
    async with served(tmp_path, failing([10]), WRITABLE) as client:
        status, answer = await post(client, "corrections", AMEND)
        assert (status, answer["events"][0]["time"]) == (200, "2026-01-05T10:00:00Z")
        assert (await get(client, "report"))["entities"][0]["equipment_failures"] == 0
        assert "Note: chiller" in await (await client.get("/tool?name=T")).text()
        for change, status, message in (
            ({"time": "2026-01-05T09:00:00Z"}, 409, "no failure at"),
            ({"note": None}, 400, "needs a note"),
            ({"time": None}, 400, "give the time"),
            ({"action": ["void"]}, 400, "must be one of"),
            ({"caus": "other"}, 400, "did you mean 'cause'"),
            ({"tool": {}}, 400, "tool must be text"),
        ):
            found, answer = await post(client, "corrections", AMEND | change)
            assert (found, message in answer["error"]) == (status, True), answer


async def test_a_report_that_would_hold_up_scrapes_is_refused(tmp_path):
    async with served(tmp_path, [at(0, PRD, tool=f"T{number}") for number in range(400)]) as client:
        for selection, limit in (("", 12), ("&tool=T1", 500)):
            response = await client.get(f"/api/v1/report?by=day&from=2024-01-01{selection}")
            assert f"the limit is {limit};" in (await response.json())["error"]


async def test_after_retention_pages_keep_the_totals_and_summarised_time_cant_be_corrected(tmp_path):
    config = load_config(recorded(tmp_path, failing([10] * 9), {"windows": ["1h"]}))
    assert retain(config.database, 50, config)
    async with served(tmp_path, [], WRITABLE) as client:
        page = await (await client.get("/tool?name=T&window=all")).text()
        events = (await get(client, "events", tool="T"))["events"]
        status, answer = await post(client, "corrections", AMEND)
    assert "9 failures" in page
    assert "retention has kept only totals and failures" in page
    assert {event["kind"] for event in events} == {"state"}
    assert (status, "`retention` has summarised" in answer["error"]) == (409, True)
