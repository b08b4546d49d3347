"""Tickets that were cancelled, were no breakdown, or were closed with no end."""

import pytest

from support.files import drafted, read

AS_STOPS = ("--row-state", "UDT", "--between-rows", "PRD")


def tickets(title, *cells):
    """Return a table with a ticket for each cell. The tickets last 10, 20 and 40 minutes."""
    rows = (
        f"L7,2026-03-1{day} 08:00,2026-03-1{day} 08:{10 * 2**day},{cell}\n" for day, cell in enumerate(cells)
    )
    return f"Machine,Start,End,{title}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("title", "closed", "withdrawn"),
    [("Status", "Closed", "Cancelled"), ("WO Status", "Done", "Rejected"), ("Estado", "Cerrada", "Anulada")],
)
def test_withdrawn_tickets_are_left_out(folder, title, closed, withdrawn):
    path = folder.write(tickets(title, closed, withdrawn, closed))
    for figures, notes in (read(path), drafted(folder, path), read(path, *AS_STOPS)):
        assert figures == {"L7": (2, 50)}
        assert f"{withdrawn!r} are left out" in notes
    config = folder.config("fields: {ticket_status: off}")
    assert read(path, "--config", config, "--profile", "p")[0] == {"L7": (3, 70)}


def test_a_cancelled_ticket_needs_no_times_and_is_found_far_down(folder):
    rows = "".join(
        f"L{n},2026-03-0{1 + n % 9} 08:00,2026-03-0{1 + n % 9} 08:30,Closed\n" for n in range(1000)
    )
    path = folder.write(f"Machine,Start,End,Status\n{rows}L0,2026-03-15 08:00,,Cancelled\nL0,,,Cancelled\n")
    assert read(path)[0]["L0"] == (1, 30)


def test_a_warranty_status_leaves_out_no_rows(folder):
    figures, notes = read(folder.write(tickets("Warranty status", "Paid", "Rejected", "Paid")))
    assert figures == {"L7": (3, 70)}
    assert "'Rejected' count as failures too" in notes


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("Breakdown", ("X", "", "X"), (2, 50)),
        ("Breakdown", ("Yes", "No", "Yes"), (2, 50)),
        ("Unplanned", ("X", "", "X"), (2, 50)),
        ("Breakdown,Reason", ("X,Belt", ",Oil", ",Planned maintenance"), (1, 10)),
        ("Breakdown,Type", ("X,", ",Unplanned", ",Planned"), (2, 30)),
    ],
)
def test_rows_with_no_tick_are_no_failures(folder, title, cells, expected):
    path = folder.write(tickets(title, *cells))
    for figures, notes in (read(path), drafted(folder, path)):
        assert figures == {"L7": expected}
        assert "count as scheduled downtime, not as failures" in notes


def test_with_tick_columns_for_several_kinds_of_failure_every_row_counts(folder):
    assert read(folder.write(tickets("Breakdown,Jam", "X,", ",X", "X,")))[0] == {"L7": (3, 70)}


@pytest.mark.parametrize(("status", "minutes"), [("Closed", 10), ("Open", 70)])
def test_a_ticket_with_no_end_continues_only_if_it_is_open(folder, status, minutes):
    path = folder.write(
        tickets("Status", "Closed")
        + f"L7,2026-03-14 08:00,,{status}\nL8,2026-03-14 08:30,2026-03-14 09:00,Closed\n"
    )
    for figures, notes in (read(path), drafted(folder, path), read(path, *AS_STOPS)):
        assert figures["L7"] == (2, minutes)
        assert ("still going on" in notes) == (status == "Open")
