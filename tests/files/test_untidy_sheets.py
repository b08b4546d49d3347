"""Lists of stops with columns that are not read, or with cells that are left empty."""

import pytest

from e10agent.errors import UserError
from support.files import drafted, read


def daily(title, *cells):
    rows = (f"2026-03-{day},L7,{day},{cell}\n" for day, cell in enumerate(cells, 20))
    return f"Date,Machine,Downtime (min),{title}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (daily("Other downtime (min)", 5, 0, 90), "any downtime in 'Other downtime (min)' is missing"),
        (daily("Planned downtime (h)", 2, 0, 4), "any downtime in 'Planned downtime (h)' is missing"),
        (daily("Number of failures", 3, 1, 2), "whatever 'Number of failures' says"),
        (daily("Machine stopped", "Yes", "No", "Yes"), "'Machine stopped' is 'No' count as failures too"),
        (daily("WO", 7, 8) + "2026-03-21,L7,21,8\n", "may repeat the 'WO', date and length"),
        (daily("Crew", "a", "b") + "2026-03-21,Total,41,\n", "'Total' counts as a tool"),
    ],
)
def test_unread_columns_that_could_change_the_figures_are_pointed_out(folder, content, note):
    path = folder.write(content)
    assert note in read(path)[1]
    assert note in drafted(folder, path)[1]


@pytest.mark.parametrize(
    "content",
    [daily("Downtime (h)", 0.33, 0.35, 0.37), daily("Number of failures", 1, 1, 1), daily("Cost", 5, 0, 90)],
)
def test_unread_columns_that_cannot_change_the_figures_get_no_warning(folder, content):
    assert len(read(folder.write(content))[1].split("\n")) == 4


def test_rows_that_were_no_stop_are_left_out_as_the_note_says(folder):
    profile = 'fields: {state: Status}, states: {Cancelled: ignore, "*": UDT}, between_rows: PRD'
    path = folder.write(daily("Status", "Closed", "Cancelled", "Closed"))
    assert read(path, "--config", folder.config(profile), "--profile", "p")[0] == {"L7": (2, 42)}


def test_empty_cells_are_filled_from_above_only_with_fill_down(folder):
    path = folder.write(
        "Date,Machine,Reason,Minutes\n2026-03-16,L7,belt,30\n,,motor,60\n,L8,belt,5\n,,,\n"
        "2026-03-18,,belt,10\n,,Total,105\n"
    )
    with pytest.raises(UserError, match="fill_down"):
        read(path)
    assert drafted(folder, path)[0] == {"L7": (2, 90), "L8": (2, 15)}


def test_each_flagged_row_of_one_day_is_a_failure(folder):
    rows = "".join(f"2026-03-16,L7,{flag}\n" for flag in ("Failure", "No_Failure", "Failure", "No_Failure"))
    assert drafted(folder, folder.write(f"Date,Machine,Downtime\n{rows}"))[0] == {"L7": (2, 0)}


def test_empty_end_and_duration_columns_do_not_leave_stops_open(folder):
    rows = "".join(f"L{day % 2},2026-03-{day} 08:17,,,belt\n" for day in range(14, 20))
    figures, notes = read(folder.write(f"Machine,Start,End,Downtime (h),Fault\n{rows}"))
    assert figures == {"L0": (3, 0), "L1": (3, 0)}
    assert "withholds MTTR" in notes


def test_tickets_of_no_length_are_still_failures(folder):
    rows = "".join(f"L7,2026-03-{day} 08:{day},{day % 2 * 10},belt\n" for day in range(14, 20))
    figures, notes = read(folder.write(f"Machine,Start,Downtime (min),Fault\n{rows}"))
    assert figures == {"L7": (6, 30)}
    assert "zero or empty in 50% of the rows" in notes


def test_lengths_in_several_units_are_not_guessed_at(folder):
    path = folder.write("Asset,Start,Duration,Unit\nL7,2026-03-16 08:00,30,min\nL7,2026-03-18 08:00,1,h\n")
    with pytest.raises(UserError, match="several units"):
        drafted(folder, path)


def test_a_draft_takes_the_line_where_many_stops_name_no_machine(folder):
    machines = ["PM", "DM"] * 5 + [""] * 2
    rows = "".join(f"L7,{machine},2026-03-{day} 08:00,10\n" for day, machine in enumerate(machines, 13))
    assert drafted(folder, folder.write(f"Line,Machine,Start,Minutes\n{rows}"))[0] == {"L7": (12, 120)}


def test_a_row_with_a_cause_and_no_length_is_a_failure(folder):
    path = folder.write(
        "Date,Line,Minutes,Cause\n2026-03-16,L7,n/a,belt\n2026-03-17,L7,30,jam\n2026-03-18,L7,60,jam\n"
    )
    assert read(path)[0] == {"L7": (3, 90)}
