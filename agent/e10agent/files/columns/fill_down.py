"""Sheets in which a date or a tool is written once, and left empty in the rows below."""

from collections.abc import Iterator

from e10agent.errors import BadEvent
from e10agent.files.ambiguities import Doubt
from e10agent.files.columns.hints import is_total
from e10agent.files.columns.sample import Sample, share
from e10agent.files.columns.tables import Row

# With a smaller share of empty cells, they are mistakes, and their rows are reported as bad.
_MANY_GAPS = 0.2


def gaps_below(sample: Sample, *, has_only_dates: bool) -> Iterator[Doubt]:
    if "fill_down" in sample.profile.model_fields_set or len(sample.rows) < 4:
        return
    roles = ("tool", "date", "year", "month", "day", *["time"] * has_only_dates)
    columns = [column for column in map(sample.at, roles) if column and column.cells[0] != ""]
    titles = [column.title for column in columns if share([cell == "" for cell in column.cells]) > _MANY_GAPS]
    if titles:
        problem = f"{' and '.join(map(repr, titles))} {'are' if titles[1:] else 'is'} often empty"
        yield Doubt(
            f"{problem}. If an empty cell means the same as the cell above, set `fill_down: {titles}` in a "
            "profile. If not, set `fill_down: []`",
            {"fill_down": titles},
            f"{problem}, so an empty cell gets the value of the cell above it",
        )


def filled_down(rows: Iterator[Row], indexes: list[int]) -> Iterator[Row]:
    """Fill the empty cells of these columns from above. Totals and empty rows stay as they are."""
    above: dict[int, object] = {}
    for number, cells in rows:
        if isinstance(cells, BadEvent) or any(map(is_total, cells)):
            yield number, cells
            continue
        above |= {at: cells[at] for at in indexes if at < len(cells) and cells[at] != ""}
        has_more = any(cell != "" for at, cell in enumerate(cells) if at not in indexes)
        yield number, [above.get(at, cell) for at, cell in enumerate(cells)] if has_more else cells
