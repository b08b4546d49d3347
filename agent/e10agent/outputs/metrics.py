"""The entities' figures in Prometheus's text format.

We write the text ourselves, because prometheus-client takes many times longer for 250,000 series.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import compress

import numpy as np
import orjson

from e10agent.e10.sums import Column
from e10agent.figures.catalogue import FIGURES, SERIES
from e10agent.figures.declarations import Figure, Series
from e10agent.figures.entity_periods import Rows
from e10agent.history.history import History

PREFIX = "e10_"
_LINES_PER_CHUNK = 2048


def entity_metrics(history: History, now: int) -> Iterator[bytes]:
    """Yield the text in chunks of whole lines, so that it is never all in memory."""
    windows = Rows.of_windows(history, history.entities(live=True), now)
    entity = [label_text(("tool", row.tool), ("module", row.module)) for row in windows.present.rows]
    spellings = [label_text(("window", name)) for name in history.config.window_lengths]
    by_window = (windows, [b"%s,%s" % (labels, window) for labels in entity for window in spellings])
    by_entity = (windows.present, entity)
    left_out = history.config.metrics.exclude
    for figure in FIGURES:
        if figure.scope != "report" and figure.group not in left_out:
            yield from _figure(figure, *(by_entity if figure.scope == "now" else by_window))
    for series in SERIES:
        if series.group not in left_out:
            yield from _series(series, *(by_window if series.windowed else by_entity))


def _figure(figure: Figure[Rows], rows: Rows, labels: list[bytes]) -> Iterator[bytes]:
    values = figure.formula(rows)
    start = f"{PREFIX}{figure.name}{{".encode()
    if figure.by is None:
        pieces = iter([_lines(start, labels, b"} ", values)])
    else:
        name, choices = figure.by
        endings = [b",%s} " % label_text((name, choice)) for choice in choices]
        pieces = (_lines(start, labels, ending, values[:, n]) for n, ending in enumerate(endings))
    clause = f" SEMI E10 {figure.clause}." if figure.clause else ""
    return _family(figure.name, figure.help + clause, figure.type, pieces)


def _lines(start: bytes, labels: list[bytes], ending: bytes, values: Column) -> bytes:
    defined = np.isfinite(values)
    if not defined.any():
        return b""
    if not defined.all():
        labels = list(compress(labels, defined.tolist()))
    # orjson prints a whole array of floats exactly, and far quicker than `repr` does one by one.
    numbers = orjson.dumps(values[defined], option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")
    parts = [b"\n" + start, b"", ending, b""] * len(labels)
    parts[0], parts[1::4], parts[3::4] = start, labels, numbers
    parts.append(b"\n")
    return b"".join(parts)


def _series(series: Series, rows: Rows, labels: list[bytes]) -> Iterator[bytes]:
    name = (PREFIX + series.name).encode()

    def pieces() -> Iterator[bytes]:
        lines = []
        for row, own, value in series.samples(rows):
            if math.isfinite(value):
                parts = filter(None, (b"" if row is None else labels[row], label_text(*own.items())))
                lines.append(b"%s{%s} %r\n" % (name, b",".join(parts), float(value)))
            if len(lines) == _LINES_PER_CHUNK:
                yield b"".join(lines)
                lines.clear()
        yield b"".join(lines)

    return _family(series.name, series.help, "gauge", pieces())


def _family(name: str, text: str, kind: str, pieces: Iterable[bytes]) -> Iterator[bytes]:
    for number, piece in enumerate(filter(None, pieces)):
        if not number:
            yield f"# HELP {PREFIX}{name} {text}\n# TYPE {PREFIX}{name} {kind}\n".encode()
        yield piece


@lru_cache(maxsize=50_000)
def label_text(*pairs: tuple[str, str]) -> bytes:
    escaped = (
        (name, text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")) for name, text in pairs
    )
    return ",".join(f'{name}="{text}"' for name, text in escaped).encode()
