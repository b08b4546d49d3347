import pytest

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.states import PRD, SBY, UDT, UNKNOWN, Cause
from e10agent.errors import BadEvent
from e10agent.mapping.mapper import Mapper
from e10agent.mapping.records import native_record
from e10agent.times import HOUR, format_time
from support.histories import START


def mapped(record, arrival=START, config=None, **profile):
    mapper = Mapper(Config.model_validate(config or {}), Profile.model_validate(profile))
    return mapper.live_event({"tool": "T", **record}, arrival, "broker")


STATES = {"fault_*": "UDT/repair", "fault_none": "productive", "2": "standby", "22": "UDT", "beat": "ignore"}


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (2, (SBY, "")),
        (2.0, (SBY, "")),
        ("02.00", (SBY, "")),
        (" FAULT_17 ", (UDT, "repair")),
        ("fault_none", (PRD, "")),
        ("prd", (PRD, "")),
        (5300, (UDT, "repair")),
        ("5300.0", (UDT, "repair")),
        ("22E0", (SBY, "no_product")),
    ],
)
def test_states_match_by_value_then_by_pattern_then_natively(value, expected):
    assert mapped({"state": value}, states=STATES)[3:5] == expected


def test_an_ignored_state_leaves_only_what_else_the_record_says():
    assert mapped({"state": "beat"}, states=STATES) is None
    assert mapped({"state": "beat", "cycles": "3.0"}, states=STATES).cycles == 3


def test_the_rarer_fields_are_read():
    event = mapped(
        {
            "state": "UDT",
            "cause": "Out-of-spec Input",
            "starting_production": "TRUE",
            "id": 7,
            "measurements": {"depth": "1.5", "dead": float("inf"), "absent": None},
        }
    )
    assert (event.cause, event.starting_production, event.id) == (Cause.OUT_OF_SPEC_INPUT, True, "7")
    assert event.measurements == {"depth": 1.5}


def test_the_zone_is_the_tools_then_the_profiles_then_the_configs():
    record, config = {"state": "PRD", "time": "2026-01-01 12:00"}, {"timezone": "Etc/GMT-1"}
    listed = config | {"tools": {"T": {"timezone": "Etc/GMT-3"}}}
    events = (
        mapped(record, config=config),
        mapped(record, config=config, timezone="Etc/GMT-2"),
        mapped(record, config=listed, timezone="Etc/GMT-2"),
    )
    assert [format_time(event.time)[11:16] for event in events] == ["11:00", "10:00", "09:00"]


def test_a_live_event_with_no_time_or_a_future_one_happens_on_arrival():
    assert mapped({"state": "PRD"}).time == START
    ahead = mapped({"state": "PRD", "time": START + HOUR})
    assert (ahead.time, ahead.stamp) == (START, START + HOUR)


@pytest.mark.parametrize("arrival", [1792888260, 1792891860])
def test_a_live_event_in_the_repeated_hour_is_the_one_nearest_its_arrival(arrival):
    event = mapped({"state": "PRD", "time": "2026-10-25 02:30"}, arrival * 10**6, timezone="Europe/Berlin")
    assert event.time == (arrival - 60) * 10**6


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ({}, "no state"),
        ({"tool": " ", "state": "PRD"}, "names no tool"),
        ({"tool": "x" * 201, "state": "PRD"}, "longer than 200"),
        ({"state": "running"}, "'running' is not an E10 state"),
        ({"state": ["PRD"]}, "state must be text"),
        ({"state": "PRD", "time": 0}, "before 1990"),
        *(
            ({"cycles": value}, "not a whole number")
            for value in (-1, 1.5, "NaN", "1e999999999", True, 10**16)
        ),
        ({"state": "UDT", "cause": "gremlins"}, "not one of"),
        ({"state": "UDT", "starting_production": "perhaps"}, "neither true nor false"),
        ({"measurements": {"depth": "deep"}}, "not a number"),
        ({"measurements": [1]}, "measurements must be"),
    ],
)
def test_a_bad_record_is_refused_with_its_cause(record, cause):
    with pytest.raises(BadEvent, match=cause):
        mapped(record)


def salvaged(*records, **profile):
    """The last record's event and problems, as a source that can't ask again reads them."""
    mapper = Mapper(Config(), Profile.model_validate(profile))
    for record in records:
        mapper.unmapped = []
        event = mapper.live_event({"tool": "T", **record}, START, "broker")
    return event, [str(problem) for problem in mapper.unmapped]


@pytest.mark.parametrize(
    "bad",
    [
        {"time": "n/a"},
        {"time": 86400},
        {"cause": "operator"},
        {"rejects": -1},
        {"cycle_count": "many"},
        {"reason": ["a", "b"]},
        {"substate": "x" * 201},
        {"id": {}},
        {"starting_production": "perhaps"},
        {"measurements": {"depth": "deep", "width": 2}},
    ],
)
def test_a_bad_field_is_left_out_and_the_rest_is_kept(bad):
    event, problems = salvaged({"state": "UDT", "cycles": 3, "measurements": {"width": 2}} | bad)
    assert (event.time, event.state, event.cycles, event.measurements) == (START, UDT, 3, {"width": 2})
    assert len(problems) == 1


@pytest.mark.parametrize("state", ["DOWN", ["UDT"], {"value": 1}])
def test_a_state_that_cannot_be_read_is_unknown(state):
    event, problems = salvaged({"state": state, "cycles": 3, "rejects": "some"})
    assert (event.state, event.cycles, len(problems)) == (UNKNOWN, 3, 2)


def test_an_empty_state_is_unknown_unless_it_comes_with_a_count():
    assert salvaged(native_record({"state": None}, Profile()), states={"*": "PRD"})[0].state is UNKNOWN
    assert salvaged({"state": "", "cycles": 1})[0].state is None


@pytest.mark.parametrize("noise", [{}, {"cycles": "many"}, {"time": "n/a"}, {"quality": "bad"}])
def test_a_record_with_no_state_field_makes_nothing_unknown(noise):
    with pytest.raises(BadEvent):
        salvaged(noise)


@pytest.mark.parametrize(
    ("readings", "last"),
    [
        ((32700, -32736), 32800),
        ((32700, -32736, -32736), 32800),
        ((2**31 - 5, -(2**31) + 5), 2**31 + 5),
        ((-300, -200), 65336),
        ((500, -1), None),
        ((-1, -1), None),
        ((100_000, -32768), None),
    ],
)
def test_a_negative_counter_is_read_only_where_it_continues_the_count(readings, last):
    event, problems = salvaged(*({"state": "PRD", "cycle_count": one} for one in readings))
    assert (event.state, event.cycle_count, bool(problems)) == (PRD, last, last is None)


def test_a_bad_quality_that_the_profile_names_leaves_only_an_unknown_state():
    profile = {"fields": {"state": "v", "quality": "q"}, "states": {"*": "PRD"}}
    assert salvaged({"state": 1, "quality": 192}, **profile)[0].state is PRD
    for record in ({"state": 1, "cycle_count": 0, "quality": 24}, {"quality": 0x80310000}):
        event, problems = salvaged(record, **profile)
        assert (event.state, event.cycle_count, problems) == (UNKNOWN, None, [])


@pytest.mark.parametrize(
    ("qualities", "state"),
    [
        *(([one], PRD) for one in ("Good", 0.98, 98, 0, "B", 192)),
        *(([one], UNKNOWN) for one in ("BAD", "Uncertain_LastUsable", False, 0x80310000)),
        ([192, 24], UNKNOWN),
        ([192, 0], UNKNOWN),
    ],
)
def test_a_key_that_is_merely_called_quality_counts_only_if_it_is_plainly_bad(qualities, state):
    assert salvaged(*({"state": "PRD", "quality": one} for one in qualities))[0].state is state


def test_a_counter_of_rejects_is_read_as_one_of_cycles_is():
    assert salvaged({"reject_count": "32767"}, {"reject_count": -32768})[0].reject_count == 32768
