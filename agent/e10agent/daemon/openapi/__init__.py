"""The OpenAPI description, from the server's own routes: their docstrings, and the parameters they take."""

import re

from aiohttp import web

from e10agent import __version__
from e10agent.daemon.access import PROBES, READY
from e10agent.daemon.authors import TOKEN_HEADER
from e10agent.daemon.openapi.bodies import ANSWERS, COMPONENTS, REQUESTS, TEXT, Schema, named
from e10agent.options import UNITS
from e10agent.outputs.web.api import CONTENT_TYPES, FORMATS

_API = "/api/v1/"
_ABOUT = (
    "Live SEMI E10 reliability figures. An entity is a tool, or one module of a tool. An undefined figure is "
    "null. Later releases add names, and keep these."
)
_MEANINGS = {
    "group": "Only the tools of this group.",
    "tool": "A tool with all its modules, or TOOL/MODULE.",
    "module": "Only this module.",
    "period": "Such as yesterday, last-week, last-shift, -12h or 2026-07.",
    "window": "One of the config's `windows`, or `all`.",
    "from": "The period's start: a time, or a name as in `period`.",
    "to": "The period's end, which is left out. It is never later than now.",
    "by": "Adds `periods`: the same figures for each of these.",
    "limit": "The most to list.",
}
_OF_READING = {400: "A mistake in the request.", 404: "No such group, tool or module, or no events."}
_OF_WRITING = {
    400: "A mistake in the body. Nothing was stored.",
    401: "The token is wrong.",
    403: "Writing is off, this person may not write, or the request came from another site's page.",
    409: "A correction fits nothing in the journal, or several things.",
    413: "The body is too large, or has too many events.",
}
_NOT_READY = {503: "The journal is loading, or can't be written. Try again."}


def describe(app: web.Application) -> Schema:
    paths: dict[str, Schema] = {}
    for route in app.router.routes():
        if route.resource and route.method != "HEAD":
            path, method = route.resource.canonical, route.method.lower()
            paths.setdefault(path, {})[method] = _operation(path, method, route.handler)
    schemes = {
        "token": {
            "type": "http",
            "scheme": "bearer",
            "description": "The read token, or the write token.",
        },
        "user": {"type": "http", "scheme": "basic", "description": "One of `web.users`."},
        "write_token": {
            "type": "apiKey",
            "in": "header",
            "name": TOKEN_HEADER,
            "description": "The write token, beside a login. One of `web.writers` does not need it.",
        },
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "e10-agent", "version": __version__, "description": _ABOUT},
        # Reading is open unless the config has credentials.
        "security": [{}, {"token": []}, {"user": []}],
        "paths": paths,
        "components": {"schemas": COMPONENTS, "securitySchemes": schemes},
    }


def _operation(path: str, method: str, handler: object) -> Schema:
    name = path.removeprefix(_API)
    responses = _of_the_api(name, method) if path.startswith(_API) else _of_a_page(path)
    words = re.findall(r"\w+", name) or ["fleet"]
    operation: Schema = {
        "operationId": "_".join([method, *words, *(["page"] if _is_page(path) else [])]),
        "summary": (handler.__doc__ or "").partition("\n")[0],
        "parameters": [_parameter(name, *one) for one in getattr(handler, "parameters", {}).items()],
        "responses": responses,
    }
    if path in PROBES:
        return operation | {"security": []}
    # The gate's refusal is plain text, and a route's own is JSON.
    refusal = responses.setdefault("401", {"description": "Credentials are missing or wrong.", "content": {}})
    refusal["content"]["text/plain"] = {"schema": TEXT}
    if method == "post":
        body = {"application/json": {"schema": REQUESTS.get(name, {})}}
        ways: list[Schema] = [{"token": []}, {"user": [], "write_token": []}, {"user": []}]
        return operation | {"security": ways, "requestBody": {"required": True, "content": body}}
    return operation


def _is_page(path: str) -> bool:
    return not path.startswith(_API) and path not in (*PROBES, "/metrics")


def _of_a_page(path: str) -> Schema:
    """Or of the metrics, or a probe."""
    statuses = {200: "OK."} | (_OF_READING | _NOT_READY if _is_page(path) else {})
    statuses |= {503: "Not ready, and why."} if path == READY else {}
    kind = "text/html" if _is_page(path) else "text/plain"
    return {
        str(status): {"description": meaning, "content": {kind: {"schema": TEXT}}}
        for status, meaning in statuses.items()
    }


def _of_the_api(name: str, method: str) -> Schema:
    content = {CONTENT_TYPES[one]: {"schema": TEXT} for one in FORMATS.get(name, ())}
    content["application/json"] = {"schema": ANSWERS[method, name]}
    refusals = (_OF_WRITING if method == "post" else _OF_READING) | _NOT_READY
    return {"200": {"description": "OK.", "content": content}} | {
        str(status): {"description": meaning, "content": {"application/json": {"schema": named("Error")}}}
        for status, meaning in refusals.items()
    }


def _parameter(route: str, name: str, required: bool) -> Schema:
    schemas: dict[str, Schema] = {
        "by": {"enum": list(UNITS)},
        "format": {"enum": list(FORMATS.get(route, ())), "default": "json"},
        "limit": {"type": "integer", "minimum": 1},
    }
    meaning = {"description": _MEANINGS[name]} if name in _MEANINGS else {}
    return {"name": name, "in": "query", "required": required, "schema": schemas.get(name, TEXT), **meaning}
