import json
import time
import urllib.error
import urllib.request
from urllib.parse import urlencode

import pytest
from jsonschema import Draft202012Validator, ValidationError
from openapi_spec_validator import validate

from e10agent.daemon.server import description
from support.processes import cli
from support.whole_site import HOUR, TOKEN, whole_site

DESCRIBED = description()
READING = [path for path, methods in DESCRIBED["paths"].items() if "get" in methods]
VALUES = {
    "group": ["etch"],
    "tool": ["STEADY", "CLUSTER/PM1", "WORSE", "COUNTED", "SLOW"],
    "module": ["PM1"],
    "period": ["-48h"],
    "window": ["7d"],
    "from": ["2020-01-01"],
    "to": ["2099-01-01"],
    "limit": [2],
}


@pytest.fixture(scope="module")
def agent(tmp_path_factory):
    with whole_site(tmp_path_factory.mktemp("site")) as agent:
        yield agent


def closed(schema):
    """Forbid unknown keys. The published schemas allow them, but this release must describe all its own."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    is_shape = schema.get("type") in ("object", ["object", "null"])
    inner = {name: closed(value) for name, value in schema.items()}
    return {"additionalProperties": False} | inner if is_shape else inner


def fits(schema, value):
    whole = closed(schema | {"components": DESCRIBED["components"]})
    Draft202012Validator(whole, format_checker=Draft202012Validator.FORMAT_CHECKER).validate(value)


def ask(agent, path, query=(), body=None, headers=TOKEN):
    """Send a request, check it and its answer against the description, and return the status and answer."""
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(f"{agent.url}{path}?{urlencode(query)}", data, headers)
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        kind, text = response.headers.get_content_type(), response.read().decode()
    operation = DESCRIBED["paths"][path][request.get_method().lower()]
    answer = json.loads(text) if kind == "application/json" else text
    fits(operation["responses"][str(response.status)]["content"][kind]["schema"], answer)
    if data and response.status == 200:
        fits(operation["requestBody"]["content"]["application/json"]["schema"], body)
    return response.status, answer


def test_a_field_that_is_not_described_fails():
    error = {"$ref": "#/components/schemas/Error"}
    fits(error, {"error": "why"})
    with pytest.raises(ValidationError, match="'hint' was unexpected"):
        fits(error, {"error": "why", "hint": "how"})


def test_the_description_is_valid_and_the_command_prints_what_the_server_serves(agent):
    validate(DESCRIBED)
    assert json.loads(cli("schema", "openapi").stdout) == DESCRIBED
    assert ask(agent, "/api/v1/openapi.json") == (200, DESCRIBED)


@pytest.mark.parametrize("path", READING)
def test_a_route_answers_as_described_with_each_of_its_parameters(agent, path):
    parameters = DESCRIBED["paths"][path]["get"]["parameters"]
    least = {one["name"]: "CLUSTER" for one in parameters if one["required"]}
    assert ask(agent, path, least | ({"name": "CLUSTER"} if path == "/tool" else {}))[0] == 200
    for one in parameters:
        name = one["name"]
        # So that a report by the day or the shift stays short.
        short = {"tool": "STEADY", "period": "-48h"} if name in ("by", "format") else {}
        for value in one["schema"].get("enum") or VALUES.get(name, ()):
            status, answer = ask(agent, path, least | short | {name: value})
            if value == "shift" and status == 400:
                assert "`shifts`" in answer["error"]
                continue
            assert status == 200, (name, value, answer)
    if parameters:
        assert ask(agent, path, least | {"tol": "STEADY"})[0] == 400
        assert ask(agent, path)[0] == (400 if least else 200)


def test_the_test_site_has_each_kind_of_alarm(agent):
    entities = ask(agent, "/api/v1/status")[1]["entities"]
    assert all(any(one[f"{kind}_alarm"] for one in entities) for kind in ("degradation", "repair", "peer"))
    assert ask(agent, "/api/v1/status", {"tool": "NOBODY"})[0] == 404


def test_the_routes_that_write_take_and_give_what_is_described(agent):
    def correct(action, **fields):
        status, answer = ask(agent, "/api/v1/corrections", body={"action": action, "note": "why", **fields})
        assert status == 200, answer
        return answer

    at = {"tool": "WEARS", "time": round(time.time()) - HOUR // 2}
    event = {"tool": "NEW", "state": "5300", "cycles": 2, "measurements": {"depth": 1.5}, "id": 7}
    assert ask(agent, "/api/v1/events", body=event) == (200, {"accepted": 1})
    assert ask(agent, "/api/v1/events", body=[event, event | {"id": 8}]) == (200, {"accepted": 2})
    assert ask(agent, "/api/v1/events", body={"tool": "NEW", "state": "asleep"})[0] == 400
    assert ask(agent, "/api/v1/events", body=event, headers={})[0] == 401
    assert correct("post", **at, state="UDT", dry_run=True)["figures"]
    correct("post", **at, state="UDT", end=at["time"] + 60)
    correct("amend", **at, cause="facilities")
    pm = {"state": "SDT", "substate": "preventive_maintenance", "author": "day-shift"}
    correct("undo", number=correct("amend", **at, **pm)["number"])
    correct("reset-alarm", tool="WEARS")
    correct("reset-alarm", tool=["WEARS", "STEAD*"])
    correct("undo", number=correct("rename", tool="NEW", to_tool="NEWER")["number"])
    void = {"action": "void", "tool": "WEARS", "time": "2020-01-01T00:00:00Z", "note": "why"}
    assert ask(agent, "/api/v1/corrections", body=void)[0] == 409
    assert ask(agent, "/api/v1/report", {"tool": "WEARS"})[1]["failure_log"][0]["corrections"]
    assert ask(agent, "/api/v1/events", {"tool": "WEARS"})[1]["events"]
