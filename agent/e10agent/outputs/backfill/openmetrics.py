"""Write series as OpenMetrics text.

OpenMetrics needs all series of one metric together, but we compute them entity by entity. So their values
are kept in a temporary file until all are known.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import compress
from typing import IO

import numpy as np
import orjson

from e10agent.outputs.backfill.past import Past
from e10agent.outputs.metrics import label_text
from e10agent.times import SECOND


class TemporaryLines:
    def __init__(self, file: IO[bytes], times: range) -> None:
        self._file = file
        self._endings = [b" %d\n" % (time // SECOND) for time in times]
        # For each metric name: the labels of each series, and where its values are in the file.
        self._families: defaultdict[str, list[tuple[bytes, int]]] = defaultdict(list)
        self.samples = 0

    def add(self, past: Past) -> None:
        if samples := int(np.isfinite(past.values).sum()):
            # Prometheus treats an empty label as absent.
            labels = label_text(*((name, text) for name, text in past.labels.items() if text))
            self._families[past.name].append((labels, self._file.tell()))
            self._file.write(past.values.tobytes())
            self.samples += samples

    def text(self, progress: Callable[[float], None]) -> Iterator[bytes]:
        """Yield the text in chunks, one for each series."""
        written = 0
        for name, members in self._families.items():
            yield f"# TYPE {name} gauge\n".encode()
            for labels, offset in members:
                self._file.seek(offset)
                values = np.frombuffer(self._file.read(8 * len(self._endings)))
                defined = np.isfinite(values)
                start = b"%s{%s} " % (name.encode(), labels) if labels else f"{name} ".encode()
                numbers = orjson.dumps(values[defined], option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")
                parts = [start, b"", b""] * len(numbers)
                parts[1::3], parts[2::3] = numbers, list(compress(self._endings, defined.tolist()))
                yield b"".join(parts)
                written += len(numbers)
                progress(written / self.samples)
        yield b"# EOF\n"
