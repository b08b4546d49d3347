"""The status pages: the fleet, one tool, and the shift handover."""

import asyncio
import base64
import hashlib
import math
from collections import Counter
from collections.abc import Awaitable, Callable
from datetime import tzinfo
from functools import partial
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

from aiohttp import web
from markupsafe import Markup

from e10agent.clock import now as clock
from e10agent.config.model import Config
from e10agent.config.tools import Tool
from e10agent.e10.events import EntityKey, Kind, entity_name
from e10agent.e10.states import ENG, NST, PRD, SBY, SDT, SUBSTATES
from e10agent.errors import UserError
from e10agent.figures import bounds
from e10agent.figures.failure_log import Logged
from e10agent.history.clusters import cluster_of
from e10agent.history.history import History
from e10agent.journal.corrections import Recorded
from e10agent.outputs.document.formats import local_time
from e10agent.outputs.reports.content import gather
from e10agent.outputs.reports.pages import templates
from e10agent.outputs.slices import slices
from e10agent.outputs.web.handover import default_period, handover
from e10agent.outputs.web.overview import Overview, overviews, worst_first
from e10agent.outputs.web.picker import Picker
from e10agent.outputs.web.requests import (
    HAS_CREDENTIALS,
    HEADERS,
    LOGIN,
    PERIOD,
    Queries,
    Query,
    choice,
    count,
    default_window,
    period_given,
    query_of,
    rows_asked,
    rows_over,
    selected,
    status_of,
    with_module_apart,
)
from e10agent.times import format_time

Context = dict[str, Any]

PAGE_SIZE = 50
_STRIP_SLICES = 60
_MOST_LISTED = 15
_MOST_OF_A_TOOL, _MOST_HANDED_OVER = 25, 100
_MOST_UNMATCHED = 5
_TROUBLES = ("down", "alarm", "unknown", "missed", "unconnected")
_KINDS = {
    Kind.HOLD: "Set",
    Kind.RELEASE: "Cleared",
    Kind.LOST: "Contact lost",
    Kind.REGAINED: "Contact regained",
    Kind.VOID: "Voided",
    Kind.AMEND: "Failure amended",
    Kind.BASELINE: "Alarm reset",
}
# The states that a failure can be changed to, the most likely first.
_OTHER_STATES = {state: SUBSTATES[state] for state in (SDT, ENG, SBY, NST, PRD)}
_SCRIPT = "".join(
    (files("e10agent.outputs") / "templates" / name).read_text(encoding="utf-8")
    for name in ("refresh.js", "amend.js")
)
_SCRIPT_HASH = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
_POLICY = (
    f"default-src 'none'; script-src 'sha256-{_SCRIPT_HASH}'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'"
)


class StatusPage:
    def __init__(self, queries: Queries) -> None:
        self._queries = queries

    async def fleet(self, request: web.Request) -> web.Response:
        """The status page."""
        return await self._page(request, "fleet.html", self._fleet)

    async def tool(self, request: web.Request) -> web.Response:
        """The page of the tool `name`."""
        return await self._page(request, "tool.html", self._tool)

    async def handover(self, request: web.Request) -> web.Response:
        """The shift handover page."""
        return await self._page(
            request, "handover.html", self._handover, default_period(self._queries.live.config)
        )

    async def _handover(self, query: Query, period: Query) -> Context:
        corrections = await self._queries.corrections()
        return await self._queries.ask(
            lambda history, now: _handover(history, now, {**query, **period}, corrections)
        )

    async def _fleet(self, query: Query, period: Query) -> Context:
        context = await self._queries.ask(lambda history, now: _fleet(history, now, query, period))
        sources = sorted(self._queries.live.sources(), key=lambda source: (source.up, source.name))
        return context | {
            "sources": sources,
            "most_sources": _MOST_LISTED,
            "most_unmatched": _MOST_UNMATCHED,
            "source_up": {source.name: source.up for source in sources},
            "rejected": await self._queries.rejected(5),
        }

    async def _tool(self, query: Query, period: Query) -> Context:
        if "name" not in query:
            raise UserError("this page needs a tool's name, as in /tool?name=ETCH01")
        named = {"tool": query["name"]} | ({"module": query["module"]} if "module" in query else {})
        corrections = await self._queries.corrections()
        context = await self._queries.ask(
            lambda history, now: _tool(history, now, named, period, corrections)
        )
        tool, module = context["tool"], context["module"]
        # A page about a past period shows that period's events. Otherwise it shows the latest, however old.
        past = None if context["period"].closed else context["period"]
        used = {overview.source for overview in context["overviews"]}
        return context | {
            "sources": [source for source in self._queries.live.sources() if source.name in used],
            "events": (await self._queries.recent_events(tool, module or None, past))[:_MOST_LISTED],
            "rejected": await self._queries.rejected(_MOST_LISTED, tool, past),
        }

    async def _page(
        self,
        request: web.Request,
        template: str,
        content: Callable[[Query, Query], Awaitable[Context]],
        default: Query | None = None,
    ) -> web.Response:
        live, status = self._queries.live, 200
        query = query_of(request)
        period = period_given(query) or default or {"window": default_window(live.config)}
        try:
            context = await content(query, period)
        except UserError as error:
            template, status, context = (
                "message.html",
                status_of(error),
                {"message": error.args[0], "now": clock(), "period": None},
            )
        context |= _links(request.path, query) | {"query": query, "asked": period, "script": Markup(_SCRIPT)}
        context |= {"has_credentials": HAS_CREDENTIALS.get(), "path": request.path, "shows_authors": True}
        context |= _for_amending(live.config)
        context["picker"] = Picker(live.config, period, context["period"])
        context |= {"config": live.config, "zone": live.config.timezone, "problem": live.problem}
        body = await asyncio.to_thread(lambda: templates().get_template(template).render(context).encode())
        headers = HEADERS | {"Content-Security-Policy": _POLICY}
        return web.Response(
            body=body, status=status, content_type="text/html", charset="utf-8", headers=headers
        )


def _links(path: str, query: Query) -> Context:
    """Return the functions that make links. Links keep the period. They are relative, to suit a proxy."""

    def url(target: str, /, **values: object) -> str:
        given = {name: value for name, value in (period_given(query) | values).items() if value}
        return f"{target}?{urlencode(given, errors='replace')}".removesuffix("?")

    def here(**changes: object) -> str:
        return url(f".{path}", **{**query, "page": None, **changes})

    def during(name: str) -> str:
        return here(**dict.fromkeys(PERIOD) | {"period": name})

    def link(key: EntityKey) -> str:
        return url("tool", name=key[0], module=key[1])

    return {"url": url, "here": here, "during": during, "link": link}


def _fleet(history: History, now: int, query: Query, period: Query) -> Context:
    only, words = choice(query, "only", _TROUBLES), query.get("q", "").casefold().split()

    def is_wanted(overview: Overview) -> bool:
        names = f"{entity_name(*overview.key)} {overview.group}".casefold()
        return all(word in names for word in words) and (only is None or overview.troubles[only])

    rows = rows_over(history, selected(history, query), period, now)
    everyone = overviews(rows, now)
    counts = Counter(name for overview in everyone for name, has in overview.troubles.items() if has)
    counts[""] = len(everyone)
    wanted = sorted(filter(is_wanted, everyone), key=worst_first)
    pages = max(math.ceil(len(wanted) / PAGE_SIZE), 1)
    page = min(count(query, "page", 1, 1_000_000), pages)
    shown = wanted[(page - 1) * PAGE_SIZE :][:PAGE_SIZE]
    keys, groups = {overview.key for overview in shown}, {overview.group for overview in shown}
    pools = [pool for pool in bounds.FAMILY.report_fields(rows)["groups"] if pool["group"] in groups]
    return {
        "now": now,
        "period": min((row.period for row in rows.rows), default=None),
        "counts": counts,
        "shown": shown,
        "matches": len(wanted),
        "page": page,
        "pages": pages,
        "slices": {row.key: slices(history, row, _STRIP_SLICES) for row in rows.rows if row.key in keys},
        "groups": sorted(pools, key=lambda pool: bool(pool["module"]))[:_MOST_LISTED],
    }


def _tool(history: History, now: int, named: Query, period: Query, corrections: list[Recorded]) -> Context:
    named = with_module_apart(history, named)
    tool, module = named["tool"], named.get("module", "")
    rows = rows_over(history, selected(history, named), period, now)
    cluster = cluster_of(history, tool)
    return {
        "now": now,
        "period": min(row.period for row in rows.rows),
        "flow_states": cluster.flow_states(now) if cluster else {},
        "tool": tool,
        "module": module,
        "kinds": _KINDS,
        "report": gather(rows, charts=True, corrections=corrections, most_failures=_MOST_OF_A_TOOL),
        "overviews": overviews(rows, now),
        "routes": _routes(history.config.tools.get(tool, Tool())),
    }


def _handover(history: History, now: int, query: Query, corrections: list[Recorded]) -> Context:
    rows = rows_asked(history, query, now)
    found = handover(rows, now, corrections, _MOST_HANDED_OVER)
    groups = sorted({history.config.group_of(tool) for tool, _ in history.entities(live=True)} - {""})
    return {
        "now": now,
        "period": found.period,
        "handover": found,
        "groups": groups[:_MOST_LISTED],
        "watched": len(rows.rows),
        "most": PAGE_SIZE,
    }


def _for_amending(config: Config) -> Context:
    login = LOGIN.get()
    return {
        "can_write": config.web.write_token is not None,
        "login": login,
        "needs_token": not (login and config.web.is_writer(login)),
        "other_states": _OTHER_STATES,
        "amendable": partial(_amendable, config.timezone),
    }


def _amendable(zone: tzinfo, logged: Logged) -> Context:
    """Return the data that fills the form for changing this failure."""
    (tool, module), failure = logged.key, logged.failure
    return {
        "target": {"tool": tool, "module": module, "time": format_time(failure.start)},
        "label": f"{entity_name(tool, module)}, {local_time(failure.start, zone, '%Y-%m-%d %H:%M:%S')}",
        "cause": failure.cause,
        "reason": failure.reason,
    }


def _routes(layout: Tool) -> dict[str, str]:
    """Return each flow's steps as text, such as "TM → PM1 or PM2"."""
    flows = layout.flows or {"key_group": ()}
    return {name: " → ".join(map(" or ".join, layout.key_group + steps)) for name, steps in flows.items()}
