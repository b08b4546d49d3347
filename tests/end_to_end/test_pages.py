"""The pages of the real agent, in a real browser."""

import json
import re

import pytest
import yaml
from playwright.sync_api import expect, sync_playwright

from e10agent.e10.states import ENG, PRD, SBY, SDT, UDT
from e10agent.journal.importing import import_events
from support.histories import at
from support.login_proxy import documented_proxy, documented_settings
from support.pages import MARKUP, TOKEN, WRITABLE, degrading, failing
from support.processes import cli, program, wait_for
from support.servers import Agent, Mosquitto, fetch

OFFLINE = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
REFRESH_MS = 10_000
TOOLS = {"CT1": {"key_group": ["TM"], "flows": {"oxide": [["PM1", "PM2"]], "nitride": ["PM2"]}}}
HISTORY = [
    *degrading(tool="ETCH03"),
    *failing([50, 70], tool="ETCH01"),
    *failing([5, 9], tool=f"../{MARKUP}", reason=MARKUP),
    *(at(0, state, tool="CT1", module=name) for name, state in (("TM", SBY), ("PM1", PRD))),
    at(9, UDT, tool="CT1", module="TM", reason="slit valve"),
]

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as broker:
        yield broker


@pytest.fixture(scope="module")
def agent(tmp_path_factory, broker):
    config = WRITABLE | {
        "tools": TOOLS,
        "shifts": {"day": "06:00", "night": "18:00"},
        "windows": ["24h", "900w"],
        "mqtt": [broker.address | {"name": "bay3"}],
    }
    agent = Agent(tmp_path_factory.mktemp("agent"), config)
    import_events(agent.database, HISTORY)
    with agent:
        agent.wait_for_sources()
        yield agent


@pytest.fixture
def page(browser):
    """A page whose clock the test sets. A script error, a dialog or a request to another host fails it."""
    with browser.new_context() as context:
        page, faults = context.new_page(), []
        page.clock.install()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page.on(
            "request", lambda sent: re.match(r"file:|http://127.0.0.1:", sent.url) or faults.append(sent.url)
        )
        yield page
    assert not faults


def row(page, name):
    return page.locator("#entities tr").filter(has=page.get_by_role("link", name=name, exact=True))


def refreshed(page, condition):
    return wait_for(lambda: page.clock.fast_forward(REFRESH_MS) or condition(), "a refresh")


def test_the_worst_tool_comes_first_and_its_page_explains_the_alarm(page, agent):
    page.goto(agent.url)
    worst = page.locator("#entities tbody tr").first
    expect(worst).to_contain_text(re.compile(r"ETCH03.*Unscheduled downtime.*for .*arcing.*Alarm", re.S))
    expect(page.locator("#sources")).to_contain_text(re.compile(r"bay3.*Connected"))
    worst.get_by_role("link").click()
    expect(page.locator(".alarm")).to_contain_text("What grew: arcing (20")
    expect(page.get_by_role("img", name="Duane plot")).to_be_visible()
    assert page.locator(".lane path.unscheduled_downtime").bounding_box()["width"] > 0
    expect(page.locator("#events tbody tr").first).to_contain_text("Unscheduled downtime arcing")


def test_a_cluster_shows_its_flows_and_a_module_that_never_reported(page, agent):
    page.goto(f"{agent.url}/?window=all")
    row(page, "CT1").get_by_role("link").click()
    chips = page.locator(".chips li")
    expect(chips.filter(has_text="oxide")).to_contain_text("Unscheduled downtime")
    expect(chips.last).to_contain_text(re.compile("PM2.*never reported"))
    chips.get_by_role("link", name="TM").click()
    expect(page.locator("h1")).to_have_text("CT1/TM")
    expect(page.locator("[aria-current]")).to_have_text("all")


def test_names_and_reasons_stay_text(page, agent):
    page.goto(agent.url)
    page.get_by_role("link", name=f"../{MARKUP}").click()
    expect(page.locator("h1")).to_have_text(f"../{MARKUP}")
    expect(page.locator(".pareto").first).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0


def test_the_page_refreshes_itself_and_leaves_the_search_box_alone(page, agent):
    page.goto(agent.url)
    page.get_by_role("searchbox").fill("cvd")
    fetch(f"{agent.url}/api/v1/events", json.dumps({"tool": "CVD07", "state": "SDT"}).encode(), TOKEN)
    refreshed(page, row(page, "CVD07").count)
    expect(page.get_by_role("searchbox")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#entities tbody tr")).to_have_text([re.compile("CVD07.*Scheduled downtime", re.S)])


def test_a_correction_and_a_rejected_message_reach_an_open_page(page, agent, broker):
    page.set_extra_http_headers(TOKEN)
    page.goto(f"{agent.url}/tool?name=ETCH01")
    broker.publish("e10/ETCH01", {"state": "<b>asleep</b>"})
    broker.publish("e10/ETCH011", {"state": "another tool's"})
    agent.wait_until(lambda scrape: scrape.total("e10_events_rejected_total") == 2)
    target = ("--config", agent.config_path, "--tool", "ETCH01", "--time", "2026-01-07 02:00")
    cli("correct", "amend", *target, "--cause", "facilities", "--note", "The chiller tripped")
    refreshed(page, page.locator("#failures").get_by_text("Note: The chiller tripped").count)
    expect(page.locator("#failures tbody tr").last).to_contain_text("facilities")
    expect(page.locator("#rejected tbody tr")).to_have_text([re.compile("<b>asleep</b>")])
    for period, count in (("-1h", 1), ("last-year", 0)):
        flags = ("--tool", "ETCH01/PM1", "--period", period, "--format", "json")
        assert len(json.loads(cli("rejected", "--config", agent.config_path, *flags).stdout)) == count


def test_the_picker_sets_the_period_and_links_keep_it(page, agent):
    page.goto(f"{agent.url}/?q=etch01")
    page.locator("summary", has_text="Other").click()
    page.get_by_label("From").fill("2026-01-06T18:00")
    page.get_by_label("To", exact=True).fill("2026-01-07T06:00")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#entities tbody tr")).to_have_text([re.compile("ETCH01.*91.7%.*1 failure", re.S)])
    page.get_by_role("link", name="Handover").click()
    expect(page.locator("#period")).to_contain_text("Shift night: Tue 2026-01-06 18:00")
    expect(page.locator("#lost")).to_contain_text(re.compile(r"CT1/TM\s*12.0 h\s*slit valve"))
    page.get_by_text("Custom").click()
    page.get_by_role("link", name="Yesterday").click()
    expect(page.locator(".picker [aria-current]")).to_have_text("Yesterday")


def test_a_failure_is_recategorised_from_its_row_with_the_token_alone(page, agent):
    page.goto(f"{agent.url}/handover?period=2026-01-05")
    failure = page.locator("#failures tr").filter(has_text="2026-01-05 05:00:00")
    failure.get_by_role("button", name="Re-categorise").click()
    expect(page.get_by_label("Reason")).to_have_value(MARKUP)
    page.get_by_label("Cause").select_option("out_of_spec_input")
    page.get_by_label("Note").fill(f"Bad slurry {MARKUP}")
    page.get_by_label("Write token").fill("sesäme")
    page.keyboard.press("Enter")
    expect(page.locator("#amend [role=alert]")).to_have_text("that is not the write token")
    page.get_by_label("Write token").fill("sesame")
    page.keyboard.press("Enter")
    expect(failure).to_contain_text(re.compile("Note: Bad slurry <img.*out of spec input", re.S))
    expect(page.locator("#amend")).to_be_hidden()
    assert (page.context.cookies(), page.evaluate("localStorage.length + sessionStorage.length")) == ([], 0)
    failure.get_by_role("button", name="Re-categorise").click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#amend")).to_be_hidden()


def test_behind_a_login_proxy_a_failure_becomes_a_pm_under_the_persons_name(browser, tmp_path):
    def opened_by(name):
        page = browser.new_context(http_credentials={"username": name, "password": "pw"}).new_page()
        page.goto(f"{url}tool?name=ETCH01&period=all")
        page.get_by_role("button", name="Re-categorise").first.click()
        page.get_by_label("Note").fill("It was in the calendar")
        return page

    agent = Agent(tmp_path, yaml.safe_load(documented_settings(tmp_path, "sesame")))
    import_events(agent.database, failing([50, 70], repair=3, tool="ETCH01"))
    with agent, documented_proxy(tmp_path, agent.port, ["etch-engineer", "day-shift"]) as nginx:
        url = f"http://127.0.0.1:{nginx.port}/e10/"
        page = opened_by("etch-engineer")
        expect(page.get_by_label("Write token")).to_have_count(0)
        page.get_by_label("It was really").select_option(index=1)
        expect(page.get_by_label("Cause")).to_be_disabled()
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#corrections")).to_contain_text("By etch-engineer. Note: It was in the calendar")
        expect(page.locator("#failures tbody tr")).to_have_count(1)
        [entity] = json.loads(agent.get("/api/v1/report"))["entities"]
        assert (entity["failures"], entity["state_seconds"][SDT]) == (1, 3 * 3600)

        # The browser has the login now, and adds it to what a page from another port sends.
        page.goto(f"{agent.url}/-/healthy")
        body = json.dumps({"action": "reset-alarm", "tool": "ETCH01", "note": "from elsewhere"})
        options = {"method": "POST", "body": body, "mode": "no-cors", "credentials": "include"}
        with page.expect_response("**/corrections") as refused:
            page.evaluate(
                "([to, how]) => fetch(to, how).catch(() => 0)", [f"{url}api/v1/corrections", options]
            )
        assert refused.value.status == 403
        page.context.close()

        page = opened_by("day-shift")
        page.get_by_label("It was really").select_option(label="Engineering")
        page.get_by_label("Write token").fill("sesame")
        page.keyboard.press("Enter")
        expect(page.locator("#corrections")).to_contain_text("By day-shift")
        page.context.close()
        report = json.loads(agent.get("/api/v1/report"))
        assert [one["author"] for one in report["corrections"]] == ["etch-engineer", "day-shift"]
        assert report["entities"][0]["state_seconds"][ENG] == 3 * 3600
        assert not re.search("etch-engineer|day-shift", agent.get("/api/v1/report?format=html"))


def test_another_origin_can_neither_post_a_correction_nor_frame_the_form(page, agent, tmp_path):
    other = tmp_path / "other.html"
    other.write_text(f'<iframe src="{agent.url}/tool?name=CT1/TM" width="1200" height="700"></iframe>')
    page.goto(other.as_uri())
    body = json.dumps({"action": "reset-alarm", "tool": "ETCH03", "note": "from elsewhere"})
    posting = "([url, options]) => fetch(url, options).then(() => 'sent', () => 'blocked')"
    url, options = f"{agent.url}/api/v1/corrections", {"method": "POST", "body": body}
    assert page.evaluate(posting, [url, options | {"headers": TOKEN}]) == "blocked"
    assert page.evaluate(posting, [url, options | {"mode": "no-cors", "headers": TOKEN}]) == "sent"
    assert "from elsewhere" not in fetch(f"{agent.url}/api/v1/report")
    framed = page.frame_locator("iframe")
    framed.get_by_role("button", name="Re-categorise").click()
    expect(framed.get_by_label("Write token")).to_be_disabled()


def test_the_sources_card_names_what_matched_no_rule(page, tmp_path):
    with Mosquitto(tmp_path / "broker") as broker:
        profiles = {"gateway": {"fields": {"state": "status"}}}
        with Agent(
            tmp_path, {"mqtt": [broker.address | {"profile": "gateway"}], "profiles": profiles}
        ) as agent:
            agent.wait_for_sources()
            page.goto(agent.url)
            broker.publish("e10/CVD07", {"temperature": 21})
            refreshed(page, page.locator("#sources").get_by_text("1 × update e10/CVD07").count)


def test_a_page_says_when_the_agent_does_not_answer_and_recovers_when_it_does(page, tmp_path):
    with Agent(tmp_path) as agent:
        page.goto(agent.url)
        expect(page.locator("#stale")).to_be_hidden()
    refreshed(page, page.locator("#stale").is_visible)
    with agent:
        refreshed(page, page.locator("#stale").is_hidden)


def test_a_source_that_is_down_says_why(page, tmp_path):
    with Mosquitto(tmp_path / "broker", "allow_anonymous false") as broker:
        config = {"mqtt": [broker.address | {"name": "bay4"}]}
        with Agent(tmp_path, config) as agent:
            page.goto(agent.url)
            refreshed(page, page.get_by_text(re.compile("authori[sz]ed", re.I)).count)
    expect(page.locator("#sources tbody tr")).to_contain_text(re.compile("bay4.*Disconnected"))
    expect(page.locator(".tile.bad")).to_contain_text("Sources down1")


@pytest.mark.parametrize("path", ["/", "/tool?name=ETCH03", "/tool?name=CT1", "/handover?period=all"])
def test_the_pages_fit_the_width_of_a_phone(page, agent, path):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(agent.url + path)
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_saved_report_needs_no_other_file_or_server(page, agent, tmp_path):
    saved = tmp_path / "report.html"
    saved.write_text(fetch(f"{agent.url}/api/v1/report?format=html"))
    page.goto(saved.as_uri())
    details = page.locator("details").filter(has=page.locator("summary", has_text="ETCH01"))
    expect(details.locator(".timeline")).to_be_hidden()
    page.get_by_role("link", name="ETCH01").first.click()
    expect(details.locator(".timeline")).to_be_visible()
