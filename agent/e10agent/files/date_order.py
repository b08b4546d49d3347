"""Decides whether a table's dates, such as `01/02/2026`, have the day, the month or the year first.

All dates of one table are in one order. The rules are:

1. An order is possible only if every date in the table exists in it.
2. If `ymd` and one other order are possible, one is dropped if it spreads the dates 30 times as wide as the
   other. Taking the day for a two-digit year spreads a few weeks over many years.
3. If the remaining orders read any date differently, the user must choose.

For example, `01/02/2026` alone is refused. Together with `13/02/2026` it is 1 February, because there is no
month 13.

A spreadsheet that expects the other order turns `01/02/2026` into a date cell for 2 January, and leaves
`13/02/2026` as text. A table whose date cells all have days up to 12, and whose text dates fit only one
order, is refused for that reason.
"""

from collections.abc import Iterable
from datetime import date, timedelta

from e10agent.errors import UserError
from e10agent.files.ambiguities import Doubt
from e10agent.files.cells import keyword_cell
from e10agent.protocols.dates.days import date_readings
from e10agent.protocols.dates.stamps import split_cell

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SET_ORDER = "--date-order (`date_order` in a profile)"


def find_order(name: str, cells: Iterable[object], *, swaps_cells: bool) -> tuple[str, str]:
    """Return the order of the dates in the table called `name`, and a date that shows this order."""
    texts, date_cells = _distinct_dates(cells)
    readings = {text: found for text in texts if (found := date_readings(text)) and "" not in found}
    orders = [order for order in ORDERS if all(order in found for found in readings.values())]
    if not orders:
        clash = {
            next(text for text, found in readings.items() if order not in found) for order in ("dmy", "mdy")
        }
        raise UserError(f"{name}: the dates {' and '.join(sorted(clash))} are not in the same order")
    only_early = date_cells and max(cell.day for cell in date_cells) <= 12 and not swaps_cells
    if only_early and all(len(found) == 1 for found in readings.values()):
        texts_days = [found[orders[0]].date() for found in readings.values()]
        raise _swapped_doubt(name, date_cells, texts_days, orders[0])
    days = {order: [found[order] for found in readings.values()] for order in orders}
    spans = {order: (max(found) - min(found)).days + 1 for order, found in days.items()}
    if "ymd" in orders and len(orders) == 2:
        orders = [order for order in orders if spans[order] < 30 * min(spans.values())]
    for text, found in readings.items():
        if len({found[order] for order in orders}) > 1:
            choices = " or ".join(f"{order} ({found[order]:%d %b %Y})" for order in orders)
            problem = f"day and month can't be told apart anywhere in the file, as in {text!r}"
            likeliest = min(orders, key=spans.__getitem__)
            raise Doubt(
                f"{name}: {problem}; set {_SET_ORDER} to {choices}",
                {"date_order": likeliest},
                f"{problem}; `date_order: {likeliest}` was guessed, because it gives the shortest period",
            )
    return orders[0], max(readings, key=lambda text: readings[text][orders[0]].day)


def _distinct_dates(cells: Iterable[object]) -> tuple[list[str], set[date]]:
    """Return the dates that are written as text, and those that are date cells."""
    texts: dict[str, None] = {}
    date_cells: set[date] = set()
    for cell in cells:
        if isinstance(cell, date):
            date_cells.add(date(cell.year, cell.month, cell.day))
        elif isinstance(cell, str) and cell.partition(" ")[0] in texts:
            continue
        elif parts := split_cell(" ".join(str(keyword_cell(cell)).split())):
            texts[parts[0]] = None
    return list(texts), date_cells


def _swapped_doubt(name: str, cells: set[date], others: list[date], order: str) -> Doubt:
    def spread(days: Iterable[date]) -> timedelta:
        every = [*days, *others]
        return max(every) - min(every)

    are_swapped = spread(cell.replace(month=cell.day, day=cell.month) for cell in cells) < spread(cells)
    problem = "dates up to the 12th are date cells and later ones are text"
    return Doubt(
        f"{name}: {problem}, so the spreadsheet has probably swapped day and month; use the original export, "
        f"set `swapped_date_cells: true` in a profile, or confirm the cells with {_SET_ORDER}",
        {"date_order": order, "swapped_date_cells": are_swapped},
        f"{problem}; the value of `swapped_date_cells` was guessed, because it gives the shortest period",
    )
