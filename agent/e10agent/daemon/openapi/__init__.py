"""Makes the OpenAPI description from the server's routes: their docstrings, parameters and types."""

import re
from collections.abc import Callable
from typing import Any, get_args, get_origin, get_type_hints

from aiohttp import web
from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from e10agent import __version__
from e10agent.daemon.access import PROBES, READY
from e10agent.daemon.authors import TOKEN_HEADER
from e10agent.daemon.openapi.requests import REQUESTS
from e10agent.options import UNITS
from e10agent.outputs.web.api import CONTENT_TYPES, FORMATS
from e10agent.outputs.web.api_answers import Error, OpenApi
from e10agent.outputs.web.requests import Json

Schema = dict[str, Any]

TEXT: Schema = {"type": "string"}

_API = "/api/v1/"
_ABOUT = (
    "Live SEMI E10 reliability figures. An entity is a tool, or one module of a tool. An undefined figure is "
    "null. Later releases may add names, but they keep the names that are described here."
)
_MEANINGS = {
    "group": "Only the tools of this group.",
    "tool": "A tool with all its modules, or TOOL/MODULE.",
    "module": "Only this module.",
    "period": "A period such as yesterday, last-week, last-shift, -12h or 2026-07.",
    "window": "One of the config's `windows`, or `all`.",
    "from": "The period's start: a time, or a name as in `period`.",
    "to": "The period's end. It is not part of the period, and it is never later than now.",
    "by": "Adds `periods`, which has the same figures for each shift, day, week or month.",
    "limit": "The maximum number of entries to list.",
}
_OF_READING = {400: "A mistake in the request.", 404: "No such group, tool or module, or no events."}
_OF_WRITING = {
    400: "A mistake in the body. Nothing was stored.",
    401: "The token is wrong.",
    403: "Writing is off, this person may not write, or the request came from another site's page.",
    409: "The correction matches nothing in the journal, or it matches more than one thing.",
    413: "The body is too large, or has too many events.",
}
_NOT_READY = {503: "The journal is loading, or can't be written. Try again."}


class _WithoutTitles(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def describe(app: web.Application) -> OpenApi:
    routes = [
        (route.resource.canonical, route.method.lower(), route.handler)
        for route in app.router.routes()
        if route.resource and route.method != "HEAD"
    ]
    answers = [_answer_of(handler) for path, _, handler in routes if path.startswith(_API)]
    schemas, components = TypeAdapter.json_schemas(
        [(body, "validation", TypeAdapter(body)) for body in (Error, *answers, *REQUESTS.values())],
        ref_template="#/components/schemas/{model}",
        schema_generator=_WithoutTitles,
    )
    paths: dict[str, Schema] = {}
    for path, method, handler in routes:
        operation = _operation(path, method, handler, lambda body: schemas[body, "validation"])
        paths.setdefault(path, {})[method] = operation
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
            "description": "The write token, sent together with a login. `web.writers` do not need it.",
        },
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "e10-agent", "version": __version__, "description": _ABOUT},
        # Reading is open unless the config has credentials.
        "security": [{}, {"token": []}, {"user": []}],
        "paths": paths,
        "components": {"schemas": components["$defs"], "securitySchemes": schemes},
    }


def _answer_of(handler: object) -> Any:
    """Return `X` for a route whose return type is `Json[X]` or `Json[X] | File`."""
    returned = get_type_hints(handler)["return"]
    return next(get_args(one)[0] for one in (returned, *get_args(returned)) if get_origin(one) is Json)


def _operation(path: str, method: str, handler: object, schema_of: Callable[[Any], Schema]) -> Schema:
    name = path.removeprefix(_API)
    if path.startswith(_API):
        responses = _api_responses(name, method, schema_of(_answer_of(handler)), schema_of(Error))
    else:
        responses = _text_responses(path)
    words = re.findall(r"\w+", name) or ["fleet"]
    operation: Schema = {
        "operationId": "_".join([method, *words, *(["page"] if _is_page(path) else [])]),
        "summary": (handler.__doc__ or "").partition("\n")[0],
        "parameters": [_parameter(name, *one) for one in getattr(handler, "parameters", {}).items()],
        "responses": responses,
    }
    if path in PROBES:
        return operation | {"security": []}
    # The server's check of credentials answers in plain text. A route's own 401 is JSON.
    refusal = responses.setdefault("401", {"description": "Credentials are missing or wrong.", "content": {}})
    refusal["content"]["text/plain"] = {"schema": TEXT}
    if method == "post":
        body = {"application/json": {"schema": schema_of(REQUESTS[name])}}
        ways: list[Schema] = [{"token": []}, {"user": [], "write_token": []}, {"user": []}]
        return operation | {"security": ways, "requestBody": {"required": True, "content": body}}
    return operation


def _is_page(path: str) -> bool:
    return not path.startswith(_API) and path not in (*PROBES, "/metrics")


def _text_responses(path: str) -> Schema:
    """Describe the responses of a page, of the metrics or of a health probe."""
    statuses = {200: "OK."} | (_OF_READING | _NOT_READY if _is_page(path) else {})
    statuses |= {503: "The agent is not ready. The text says why."} if path == READY else {}
    kind = "text/html" if _is_page(path) else "text/plain"
    return {
        str(status): {"description": meaning, "content": {kind: {"schema": TEXT}}}
        for status, meaning in statuses.items()
    }


def _api_responses(name: str, method: str, answer: Schema, error: Schema) -> Schema:
    content = {CONTENT_TYPES[one]: {"schema": TEXT} for one in FORMATS.get(name, ())}
    content["application/json"] = {"schema": answer}
    refusals = (_OF_WRITING if method == "post" else _OF_READING) | _NOT_READY
    return {"200": {"description": "OK.", "content": content}} | {
        str(status): {"description": meaning, "content": {"application/json": {"schema": error}}}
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
