"""The status page and the JSON API."""

from aiohttp import web

from e10agent.outputs.live import Live
from e10agent.outputs.web.api import Api
from e10agent.outputs.web.requests import Queries, answering
from e10agent.outputs.web.status_page import StatusPage


def add_routes(app: web.Application, live: Live) -> None:
    """Mount the pages at `/` and the API that reads under `/api/v1/`."""
    queries = Queries(live)
    pages, api = StatusPage(queries), Api(queries)
    app.add_routes(
        [
            web.get("/", pages.fleet),
            web.get("/tool", pages.tool),
            web.get("/handover", pages.handover),
            web.get("/api/v1/handover", answering(api.handover)),
            web.get("/api/v1/status", answering(api.status)),
            web.get("/api/v1/report", answering(api.report)),
            web.get("/api/v1/timeline", answering(api.timeline)),
            web.get("/api/v1/failures", answering(api.failures)),
            web.get("/api/v1/events", answering(api.events)),
            web.get("/api/v1/rejected", answering(api.rejected)),
        ]
    )
