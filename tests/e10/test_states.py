"""The ways in which a state can be spelled."""

import pytest

from e10agent.e10.states import NST, PRD, SBY, SDT, UDT, parse_state


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Unscheduled-Downtime", (UDT, "")),
        (" non scheduled ", (NST, "")),
        ("sdt/Preventive Maintenance", (SDT, "preventive_maintenance")),
        ("UDT/Waiting on Vendor", (UDT, "Waiting on Vendor")),
        ("1000", (PRD, "")),
        ("22A0", (SBY, "no_product")),
        ("4500", (SDT, "setup")),
        ("5400", (UDT, "out_of_spec_input")),
        ("59zz", (UDT, "59ZZ")),
        ("7000", None),
        ("53", None),
    ],
)
def test_spellings_of_a_state(text, expected):
    assert parse_state(text) == expected
