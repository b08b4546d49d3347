"""States from the signals in files."""

import json
import random
import re

import pytest

from e10agent.errors import UserError
from e10agent.times import format_time
from support.files import Folder, report, run
from support.signals import moment, outcome

LAMP = "signals: {red: Red}, min_duration: 5s, rules: [{when: {red: 'on'}, state: UDT}, {state: PRD}]"
POWER = "signals: {p: P}, rules: [{when: {p: '>= 40'}, while: {p: '>= 30'}, state: PRD}, {state: SBY}]"
COUNTER = "signals: {n: N}, rules: [{when: {n: unchanged for 1m}, state: SBY}, {state: PRD}]"
BLINKS = [(0, 0), *((100 + n, 1 - n % 2) for n in range(20)), (200, 0)]


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def when(seconds):
    return format_time(moment(seconds))


def table(header, rows, mark=","):
    lines = [("tool", "time", *header.split()), *(("M1", when(time), *cells) for time, *cells in rows)]
    return "".join(mark.join(map(str, line)) + "\n" for line in lines)


def ready(folder, name, header, rows):
    config = folder.write("database: e10.db", "ready.yaml")
    run("import", folder.write(table(header, rows)), "--config", config, "--profile", name)
    return report("--config", config)["M1"]


def test_a_blinking_lamp_is_one_failure_from_its_first_blink_in_any_order_of_rows(folder):
    for rows in (BLINKS, BLINKS[::-1], random.Random(1).sample(BLINKS, len(BLINKS))):
        events = folder.events(table("Red", rows), LAMP)
        assert outcome(events) == ([(0, "PRD"), (100, "UDT"), (119, "PRD")], 1)
        assert events[-1].time == moment(200)


def test_a_single_blink_counts_only_if_its_rule_has_no_minimum(folder):
    rows = table("Red", [(0, 0), (50, 1), (51, 0), (53, 1), (54, 0), (99, 0)])
    assert outcome(folder.events(rows, LAMP)) == ([(0, "PRD")], 0)
    eager = LAMP.replace("UDT}", "UDT, min_duration: 0s, max_gap: 5s}")
    assert outcome(folder.events(rows, eager)) == ([(0, "PRD"), (50, "UDT"), (54, "PRD")], 1)


@pytest.mark.parametrize("seed", range(20))
def test_gaps_and_minimums_agree_with_a_simple_model_of_the_lamp(folder, seed):
    """Each character is a second. Fill the gaps under 3 s, and then remove what is under 5 s."""
    chance = random.Random(seed)
    lit = "".join("01"[n % 2] * chance.choice((1, 1, 2, 3, 4, 5, 9)) for n in range(1, 40))
    lit = f"{'0' * 9}{lit}{'0' * 9}"
    closed = re.sub("(?<=1)0{1,2}(?=1)", lambda gap: "1" * len(gap[0]), lit)
    expected = []
    for steady in re.finditer("0{5,}|1{5,}", closed):
        state = "UDT" if "1" in steady[0] else "PRD"
        expected += [(steady.start(), state)] * (not expected or expected[-1][1] != state)
    profile = LAMP.replace("UDT}", "UDT, max_gap: 3s}")
    assert outcome(folder.events(table("Red", enumerate(lit)), profile)) == (expected, len(expected) // 2)


def test_between_two_thresholds_the_state_is_the_last_one_or_unknown(folder):
    rows = enumerate((35, 41, 30, 39, 29.9, 39, 40, "", "ERR", 35, 12))
    states, _ = outcome(folder.events(table("P", rows), POWER))
    assert states == [(1, "PRD"), (4, "SBY"), (6, "PRD"), (8, "?"), (10, "SBY")]
    assert "p is 'err', not a number" in folder.notes


def test_decimal_commas_are_numbers(folder):
    rows = table("P", [(0, "12,5"), (1, "40,5"), (2, "29,5")], ";")
    assert outcome(folder.events(rows, POWER))[0] == [(0, "SBY"), (1, "PRD"), (2, "SBY")]


def test_a_counter_has_stopped_since_its_last_step_and_still_counts_cycles(folder):
    rows = table("N", [(0, 5), (50, 6), (100, 7), (130, 7), (170, 7), (300, 8), (310, 9), (320, 9)])
    profile = COUNTER + ", fields: {cycle_count: N}"
    assert outcome(folder.events(rows, profile))[0] == [(0, "PRD"), (100, "SBY"), (300, "PRD"), (310, "?")]
    assert folder.figures(rows, profile)["M1"]["cycles"] == 4


def test_a_counter_that_is_read_too_seldom_for_its_rule_is_pointed_out(folder):
    folder.events(table("N", [(30 * n, 4 * n) for n in range(50)]), COUNTER)
    assert "always counts as stopped" not in folder.notes
    folder.events(table("N", [(300 * n, 40 * n) for n in range(50)]), COUNTER)
    assert "n of M1: nearly every change comes later" in folder.notes


def test_signals_may_come_as_one_row_for_each_value(folder):
    rows = [
        (0, "Red", 0),
        (1, "Other", "x"),
        (100, "RED", 1),
        (200, "Red", ""),
        (300, "Red", 0),
        (400, "Red", 0),
    ]
    events = folder.events(table("Tag Value", rows), LAMP + ", tag_fields: {name: Tag, value: Value}")
    assert outcome(events) == ([(0, "PRD"), (100, "UDT"), (200, "?"), (300, "PRD")], 1)


@pytest.mark.parametrize(
    ("column", "keys", "good", "bad"),
    [("Quality", "", "Good", "Bad"), ("Q", "", 192, 0), ("Status", ", quality: Status", "", "Uncertain")],
)
def test_a_value_of_bad_quality_is_unknown_as_it_is_live(folder, column, keys, good, bad):
    rows = table(f"Tag Value {column}", [(0, "Red", 1, good), (100, "Red", 0, bad), (500, "Red", 1, good)])
    events = folder.events(rows, LAMP + f", tag_fields: {{name: Tag, value: Value{keys}}}")
    assert outcome(events) == ([(0, "UDT"), (100, "?"), (500, "UDT")], 1)


def test_a_short_dark_moment_between_two_colours_is_ignored_without_a_rule(folder):
    rows = table("R G", [(0, 0, 1), (100, 0, 0), (101, 1, 0), (200, 0, 0), (300, 0, 1)])
    rules = "[{when: {r: 1}, state: UDT}, {when: {g: 1}, state: PRD}]"
    events = folder.events(rows, f"signals: {{r: R, g: G}}, min_duration: 5s, rules: {rules}")
    assert outcome(events)[0] == [(0, "PRD"), (101, "UDT"), (200, "?"), (300, "PRD")]


def test_many_short_states_in_a_row_end_the_state_before_them(folder):
    turns = [(100 + 3 * n, ("UDT", "SBY", "SDT")[n % 3]) for n in range(60)]
    events = folder.events(table("state", [(0, "PRD"), *turns, (280, "PRD")]), "min_duration: 5s")
    assert outcome(events) == ([(0, "PRD"), (115, "?"), (280, "PRD")], 0)
    assert "no state lasts its `min_duration`" in folder.notes


def test_states_that_the_source_gives_have_a_minimum_duration_too(folder):
    rows = table("Red", [(0, 0), (50, 1), (51, 0), (60, "test"), *BLINKS[1:]])
    profile = "fields: {state: Red}, states: {1: UDT, 0: PRD, 't*': ignore}, min_duration: 5s"
    assert outcome(folder.events(rows, profile)) == ([(0, "PRD"), (100, "UDT"), (119, "PRD")], 1)


def test_a_minimum_duration_changes_no_figure_where_every_state_lasts(folder):
    rows = [
        (0, "PRD", "", "", "", "", 3),
        (100, "UDT", "Own Words", "Leak", "facilities", "", ""),
        (150, "UDT", "repair", "", "", "", ""),
        (200, "SBY", "", "", "", "", 2),
        (250, "UDT", "", "Jam", "", "true", ""),
        (300, "unknown", "", "", "", "", ""),
        (400, "PRD", "", "", "", "", 1),
        (500, "PRD", "", "", "", "", ""),
    ]
    text = table("state substate reason cause starting_production cycles", rows)
    assert folder.figures(text, "min_duration: 5s") == folder.figures(text, "role: tool")


def test_a_minimum_duration_is_refused_for_intervals(folder):
    rows = table("end state", [(0, when(50), "PRD"), (50, when(51), "UDT")])
    assert "`min_duration` is for rows" in folder.refusal(rows, "min_duration: 5s")


def test_one_signal_that_falls_silent_expires_while_the_others_go_on(folder):
    rows = table("P R", [(n, 50 if n <= 100 or 300 <= n <= 350 else "", 0) for n in range(0, 500, 10)])
    rules = "[{when: {r: 1}, state: UDT}, {when: {p: '> 9'}, state: PRD}]"
    events = folder.events(rows, f"signals: {{p: P, r: R}}, expires_after: {{p: 25s}}, rules: {rules}")
    assert outcome(events)[0] == [(0, "PRD"), (125, "?"), (300, "PRD"), (375, "?")]
    assert "no value of p" in folder.notes


def test_in_json_an_absent_signal_keeps_its_value_and_null_clears_it(folder):
    values = [{"P": 50}, {"other": 1}, {"P": None}, {"P": 0}]
    lines = "".join(json.dumps({"tool": "M1", "time": when(n)} | one) + "\n" for n, one in enumerate(values))
    assert outcome(folder.events(lines, POWER))[0] == [(0, "PRD"), (2, "?"), (3, "SBY")]


@pytest.mark.parametrize("indent", [None, 1])
def test_a_list_of_samples_within_a_list(folder, indent):
    tags = [
        {"id": "Red", "samples": [{"t": when(t), "v": v} for t, v in BLINKS]},
        {"id": "Green", "samples": []},
    ]
    profile = LAMP + ", list_at: tags.*.samples, tag_fields: {name: id, value: v}, fields: {time: t}"
    events = folder.events(json.dumps({"tool": "M1", "tags": tags}, indent=indent), profile)
    assert outcome(events) == ([(0, "PRD"), (100, "UDT"), (119, "PRD")], 1)


def test_mtconnect_items(folder):
    lines = "".join(f"{when(n)}|P|{value}|x|1\n" for n, value in enumerate((50, "UNAVAILABLE", 3)))
    assert outcome(folder.events(lines, POWER, tool="M1"))[0] == [(0, "PRD"), (1, "?"), (2, "SBY")]


def test_silence_past_stale_after_is_unknown_and_clears_the_signals(folder):
    config = folder.write(f"stale_after: 1m\nprofiles: {{p: {{{POWER}}}}}", "stale.yaml")
    rows = folder.write(table("P", [(0, 50), (30, 50), (500, 35), (520, 45), (550, 45)]))
    seconds = report(rows, "--config", config, "--profile", "p")["M1"]["state_seconds"]
    assert (seconds["productive"], seconds["unknown"]) == (60, 490)


def test_a_hole_in_steady_samples_is_pointed_out(folder):
    folder.events(table("P", [(time, 50) for time in (*range(100), *range(700, 800))]), POWER)
    assert f"missing for M1 from {when(99)} to {when(700)}" in folder.notes
    folder.events(table("Red", BLINKS), LAMP)
    assert "missing" not in folder.notes


def test_signals_that_no_record_has_are_named(folder):
    assert "no row has a value of 'P'" in folder.refusal(
        f'{{"tool": "M1", "time": "{when(0)}", "W": 5}}', POWER
    )


def test_inspect_shows_the_signals_and_says_that_its_draft_lacks_the_rules(folder):
    shown = run(
        "inspect", folder.write(table("Red", BLINKS)), "--config", folder.config(LAMP), "--profile", "p"
    )
    assert re.search(r"Red +signal", shown.stdout)
    assert "copy them in: signals, rules, min_duration" in shown.stdout


def test_the_ready_stack_light(folder):
    rows = [
        (0, 0, 0, 1),
        (100, 1, "", 0),
        (101, 0, "", ""),
        (102, 1, "", ""),
        (160, 0, 1, ""),
        (200, 0, 0, 0),
        (210, 0, 0, 0),
    ]
    figures = ready(folder, "stack-light", "Red Amber Green", rows)
    seconds = {state: time for state, time in figures["state_seconds"].items() if time}
    assert seconds == {"productive": 100, "unscheduled_downtime": 60, "standby": 40, "unknown": 10}
    assert figures["productive_failures"] == 1


def test_the_ready_power_plug(folder):
    rows = [(0, 0.4), (100, 55), (200, 20), (210, 33), (220, 45), (300, 8), (350, 90), (352, 8), (400, 8)]
    seconds = ready(folder, "power-plug", "Power", rows)["state_seconds"]
    assert (seconds["non_scheduled"], seconds["productive"], seconds["standby"]) == (100, 200, 100)


def test_the_ready_packml_profile_and_its_remap_message(folder):
    rows = [
        (0, 6, 1),
        (100, "Aborted", ""),
        (130, 1, ""),
        (140, 4, ""),
        (150, 9, 2),
        (170, 6, 7),
        (175, 6, 1),
    ]
    figures = ready(folder, "packml", "StateCurrent UnitModeCurrent", rows)
    seconds = {state[:5]: time for state, time in figures["state_seconds"].items() if time}
    assert (figures["failures"], seconds) == (
        1,
        {"produ": 100, "unsch": 40, "stand": 10, "sched": 20, "unkno": 5},
    )
    with pytest.raises(UserError, match=r"derived from signals.*import them again"):
        run("correct", "remap", "--tool", "M1", "--config", folder.path / "ready.yaml", "--note", "x")


def test_a_hole_in_steady_samples_is_unknown_unless_only_changes_are_logged(folder):
    times = [*range(0, 600, 10), *range(4000, 4600, 10)]
    polled = folder.figures(table("P", [(time, 50) for time in times]), POWER)["M1"]
    assert (polled["state_seconds"]["productive"], polled["state_seconds"]["unknown"]) == (1180, 3410)
    on_change = folder.figures(table("N", [(time, time) for time in times]), COUNTER)["M1"]
    assert on_change["state_seconds"]["standby"] > 3300
