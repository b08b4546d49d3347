"""The answer of a `plan` command, and how it is printed as text, JSON or a page.

To add a table to a plan, write a function that returns a `Table`, and put its result in `Answer.tables`.
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from e10agent.outputs.document.charts import Chart
from e10agent.outputs.document.html import as_page
from e10agent.outputs.document.model import Bullets, Document, Paragraphs, Table
from e10agent.outputs.document.terminal import as_text
from e10agent.times import SECOND

FORMATS = ("table", "json", "html")


class Answer(NamedTuple):
    title: str
    # The paragraphs that say what to do.
    recommendation: Sequence[str]
    # The JSON object. `render` adds the keys `recommendation` and `notes`, and writes null for NaN and inf.
    data: Mapping[str, Any]
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    # Assumptions and warnings.
    notes: Sequence[str] = ()


def combined(title: str, parts: Sequence[Answer]) -> Answer:
    """Join several answers into one. If two have the same JSON key, the later value is kept."""
    return Answer(
        title,
        [paragraph for part in parts for paragraph in part.recommendation],
        {key: value for part in parts for key, value in part.data.items()},
        [table for part in parts for table in part.tables],
        [chart for part in parts for chart in part.charts],
        [note for part in parts for note in part.notes],
    )


def render(answer: Answer, output_format: str) -> str:
    if output_format == "json":
        words = {"recommendation": " ".join(answer.recommendation), "notes": list(answer.notes)}
        return json.dumps(_finite({**answer.data, **words}), indent=2, allow_nan=False)
    advice, notes = Paragraphs(answer.recommendation), Bullets("Notes", answer.notes)
    document = Document(answer.title, [advice, *answer.charts, *answer.tables, notes])
    return as_page(document) if output_format == "html" else as_text(document)


def seconds(duration: float | None) -> float | None:
    return None if duration is None else duration / SECOND


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
