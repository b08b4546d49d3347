"""Serves `/metrics`. Clients that hang up or stop reading can't make it use more time or memory.

Requests that wait together share one computation and one body. At most `MAX_BODIES` bodies are kept. When one
more is made, the clients that are still reading the oldest one are disconnected.
"""

import asyncio
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain

from aiohttp import web
from prometheus_client import CollectorRegistry, generate_latest

from e10agent.daemon.agent import Agent
from e10agent.outputs.metrics import entity_metrics

MAX_BODIES = 3
STALL_SECONDS = 20
_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
_GZIP = 16 + zlib.MAX_WBITS
_SLICE_BYTES = 2**18


class _SharedScrape:
    """One computation of the metrics, for all the requests that arrived before it began."""

    def __init__(self) -> None:
        self.requests: list[web.Request] = []
        # The body is always kept gzipped, because the plain text is eight times as large.
        self.pieces: list[bytes] | None = None
        self.plain_length = 0

    def pack(self, texts: Iterable[bytes]) -> list[bytes]:
        packer, pieces, self.plain_length = zlib.compressobj(1, wbits=_GZIP), [], 0
        for text in texts:
            pieces.append(packer.compress(text))
            self.plain_length += len(text)
        return [*pieces, packer.flush()]


class Scrapes:
    def __init__(self, agent: Agent, registry: CollectorRegistry) -> None:
        self._agent = agent
        self._registry = registry
        self._turn = asyncio.Lock()
        self._next = _SharedScrape()
        self._sending: list[_SharedScrape] = []

    async def handle(self, request: web.Request) -> web.StreamResponse:
        """The metrics, in Prometheus's text format."""
        is_gzipped = "gzip" in request.headers.get("Accept-Encoding", "")
        response = web.StreamResponse(headers={"Content-Type": _TEXT_FORMAT})
        if is_gzipped:
            response.headers["Content-Encoding"] = "gzip"
        if request.method == "HEAD":
            return response
        scrape = self._next
        scrape.requests.append(request)
        try:
            async with self._turn:
                if scrape.pieces is None and _is_connected(request):
                    await self._compute(scrape)
            if scrape.pieces is not None:
                response.content_length = sum(map(len, scrape.pieces)) if is_gzipped else scrape.plain_length
                await _send(
                    request, response, _slices(scrape.pieces) if is_gzipped else _inflated(scrape.pieces)
                )
        finally:
            scrape.requests.remove(request)
            if not scrape.requests and scrape in self._sending:
                self._sending.remove(scrape)
        return response

    async def _compute(self, scrape: _SharedScrape) -> None:
        # Wait until the journal has loaded. Otherwise the agent's own metrics would be older than the rest.
        await self._agent.read(lambda history, now: None)
        if self._next is scrape:
            self._next = _SharedScrape()
        own = generate_latest(self._registry)
        scrape.pieces = await self._agent.read(
            lambda history, now: scrape.pack(chain([own], entity_metrics(history, now)))
        )
        self._sending.append(scrape)
        if len(self._sending) > MAX_BODIES:
            for request in self._sending.pop(0).requests:
                _hang_up(request)


async def _send(request: web.Request, response: web.StreamResponse, parts: Iterable[bytes]) -> None:
    try:
        await response.prepare(request)
        for part in parts:
            async with asyncio.timeout(STALL_SECONDS):
                await response.write(part)
            # A write that completes at once does not yield to the event loop, and would delay
            # acknowledgements.
            await asyncio.sleep(0)
    except (ConnectionError, TimeoutError):
        _hang_up(request)


def _slices(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Cut the body into small parts, because the transport copies all that the socket can't take at once."""
    for piece in pieces:
        yield from (piece[start : start + _SLICE_BYTES] for start in range(0, len(piece), _SLICE_BYTES))


def _is_connected(request: web.Request) -> bool:
    return request.transport is not None and not request.transport.is_closing()


def _hang_up(request: web.Request) -> None:
    if request.transport:
        request.transport.abort()


def _inflated(pieces: Iterable[bytes]) -> Iterator[bytes]:
    unpacker = zlib.decompressobj(_GZIP)
    for rest in _slices(pieces):
        while part := unpacker.decompress(rest, _SLICE_BYTES):
            yield part
            rest = unpacker.unconsumed_tail
