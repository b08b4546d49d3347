"""Serves `/metrics` at a cost that does not grow with clients that hang up or stop reading."""

import asyncio
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain

from aiohttp import web
from prometheus_client import CollectorRegistry, generate_latest

from e10agent.daemon.agent import Agent
from e10agent.outputs.metrics import entity_metrics

MOST_BODIES = 3
STALL_SECONDS = 20
_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
_GZIP = 16 + zlib.MAX_WBITS
_SLICE_BYTES = 2**18


class _Round:
    """One computation, for all the requests that came before it began."""

    def __init__(self) -> None:
        self.requests: list[web.Request] = []
        self.pieces: list[bytes] | None = None


class Scrapes:
    def __init__(self, agent: Agent, registry: CollectorRegistry) -> None:
        self._agent = agent
        self._registry = registry
        self._turn = asyncio.Lock()
        # By whether it is gzipped.
        self._coming: dict[bool, _Round] = {}
        self._sending: list[_Round] = []

    async def handle(self, request: web.Request) -> web.StreamResponse:
        is_gzipped = "gzip" in request.headers.get("Accept-Encoding", "")
        response = web.StreamResponse(headers={"Content-Type": _TEXT_FORMAT})
        if is_gzipped:
            response.headers["Content-Encoding"] = "gzip"
        if request.method == "HEAD":
            return response
        ours = self._coming.setdefault(is_gzipped, _Round())
        ours.requests.append(request)
        try:
            async with self._turn:
                if ours.pieces is None and _is_connected(request):
                    await self._compute(ours, is_gzipped)
            if ours.pieces is not None:
                await _send(request, response, ours.pieces)
        finally:
            ours.requests.remove(request)
            if not ours.requests and ours in self._sending:
                self._sending.remove(ours)
        return response

    async def _compute(self, ours: _Round, is_gzipped: bool) -> None:
        # The agent's own metrics are taken once the journal has loaded, or they would be older than the rest.
        await self._agent.read(lambda history, now: None)
        if self._coming.get(is_gzipped) is ours:
            del self._coming[is_gzipped]
        pack, own = _gzipped if is_gzipped else list, generate_latest(self._registry)
        ours.pieces = await self._agent.read(
            lambda history, now: pack(chain([own], entity_metrics(history, now)))
        )
        self._sending.append(ours)
        if len(self._sending) > MOST_BODIES:
            for request in self._sending.pop(0).requests:
                _hang_up(request)


async def _send(request: web.Request, response: web.StreamResponse, pieces: list[bytes]) -> None:
    response.content_length = sum(map(len, pieces))
    try:
        await response.prepare(request)
        for part in _slices(pieces):
            async with asyncio.timeout(STALL_SECONDS):
                await response.write(part)
    except (ConnectionError, TimeoutError):
        _hang_up(request)


def _slices(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The transport copies what the socket does not take, so it is never given much."""
    for piece in pieces:
        yield from (piece[start : start + _SLICE_BYTES] for start in range(0, len(piece), _SLICE_BYTES))


def _is_connected(request: web.Request) -> bool:
    return request.transport is not None and not request.transport.is_closing()


def _hang_up(request: web.Request) -> None:
    if request.transport:
        request.transport.abort()


def _gzipped(pieces: Iterable[bytes]) -> list[bytes]:
    packer = zlib.compressobj(1, wbits=_GZIP)
    return [*map(packer.compress, pieces), packer.flush()]
