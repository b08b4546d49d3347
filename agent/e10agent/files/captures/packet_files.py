"""Reads finished capture files as one series of packets. The files may be in any order, and may overlap."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import itemgetter

from e10agent.files.context import ReadContext
from e10agent.files.input_file import Input
from e10agent.protocols.pcap.formats import MARK_BYTES, Decoder, Layout, Packet, is_capture
from e10agent.system.files import open_shared
from e10agent.text import counted

# The start of every file is read to find their order, so the first read is small.
_FIRST_BYTES, _CHUNK_BYTES = 2**10, 2**18
_BATCH_PACKETS, _BATCH_BYTES = 4096, 2**20


def is_capture_file(source: Input) -> bool:
    with open_shared(source.path) as file:
        return is_capture(file.read(MARK_BYTES))


class PacketFiles:
    def __init__(self, sources: Sequence[Input], context: ReadContext) -> None:
        self._sources, self._context = sources, context
        first = sources[0].name
        self.name = f"{first} and {counted(len(sources) - 1, 'more file')}" if len(sources) > 1 else first
        # What is wrong with each file, and whether that is damage and not only an unfinished last packet.
        self.flaws: dict[str, tuple[str, bool]] = {}
        self._done = 0

    def batches(self) -> Iterator[list[Packet]]:
        self._done, total = 0, sum(source.size for source in self._sources)
        packets = heapq.merge(*map(self._packets, self._sources), key=itemgetter(0))
        while True:
            batch, end = [], self._done + _BATCH_BYTES
            for packet in islice(packets, _BATCH_PACKETS):
                batch.append(packet)
                if self._done > end:
                    break
            if not batch:
                return
            self._context.progress(self.name, self._done / total)
            for time, _, _ in (batch[0], batch[-1]):
                self._context.periods.file.times.add(time)
            yield batch

    def _packets(self, source: Input) -> Iterator[Packet]:
        decoder, offset = Decoder(Layout()), 0
        while not decoder.damage:
            with open_shared(source.path) as file:
                file.seek(offset)
                data = file.read(_CHUNK_BYTES if offset else _FIRST_BYTES)
            if not data:
                break
            offset, self._done = offset + len(data), self._done + len(data)
            yield from decoder.feed(data)
        if decoder.damage:
            self.flaws[source.name] = (f"{decoder.damage}; the rest of the file can't be read", True)
        elif decoder.unfinished_bytes:
            self.flaws[source.name] = (
                f"it ends inside a packet, which starts at byte {decoder.offset:,}",
                False,
            )
