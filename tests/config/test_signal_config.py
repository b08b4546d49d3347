"""What `check` says of rules, and comparisons among the keys of `states`."""

import pytest

from e10agent.errors import UserError
from support.files import Folder, run

P = "signals: {p: P, q: Q}, rules: "


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        (P + "[{when: {p: '>= 5'}, state: SBY}, {when: {p: '>= 40'}, state: PRD}]", r"rules\[1\]: can never"),
        (P + "[{state: SBY}, {when: {p: 1}, state: PRD}]", r"rules\[1\]: can never"),
        (P + "[{when: {p: '> 5 and < 5'}, state: SBY}]", r"rules\[0\]: can never"),
        (P + "[{when: {p: 'on'}, state: SBY}, {when: {p: 1.0, q: 2}, state: PRD}]", r"rules\[1\]: can never"),
        (
            P
            + "[{when: {p: '< 5'}, state: SBY}, {when: {p: '>= 5'}, state: PRD}, {when: {q: 1}, state: UDT}]",
            r"rules\[2\]: can never",
        ),
        (
            P + "[{when: {p: unchanged for 1m}, state: SBY}, {when: {p: unchanged for 1h}, state: UDT}]",
            r"rules\[1\]: can never",
        ),
        (P + "[{when: {pp: 1}, state: SBY}]", r"when.pp: not under `signals`"),
        (P + "[{when: {p: '=> 4'}, state: SBY}]", "is not a condition"),
        (P + "[{when: {p: '>= 4 kW'}, state: SBY}]", "is not a condition"),
        (P + "[{when: {p: '4..9'}, state: SBY}]", "is not a condition"),
        (P + "[{when: {p: ['> 4', 2]}, state: SBY}]", "is not a condition"),
        (P + "[{while: {p: 1}, state: SBY}]", "needs `when`"),
        (P + "[{state: SBY}], states: {a: PRD}", "states: `rules` give"),
        (P + "[{state: SBY}], events: {7: {state: PRD}}", "events.7: `rules` give"),
        (P + "[{state: SBY}], events: {7: {signals: {z: 1}}}", "signals.z: not under"),
        ("signals: {p: P}", "needs `rules`"),
        (P + "[{state: SBY}], expires_after: {pp: 5s}", "expires_after.pp: not under `signals`"),
        ("rules: [{state: PRD}]", "needs `signals`"),
        ("states: {'>=5': SBY, '>=40': PRD}", ">=40: can never"),
        ("states: {'> 40 W': PRD}", "not a comparison"),
        ("states: {'=>40': PRD}", "not a comparison"),
    ],
)
def test_check_names_the_mistake_and_its_line(tmp_path, profile, message):
    with pytest.raises(UserError, match=rf"e10.yaml:2: .*{message}"):
        run("check", "--config", Folder(tmp_path).config(profile))


def test_a_rule_is_valid_if_only_its_while_can_match(tmp_path):
    rules = "[{when: {p: '> 9'}, state: UDT}, {when: {p: '> 9'}, while: {p: '> 5'}, state: SBY}]"
    assert "is valid" in run("check", "--config", Folder(tmp_path).config(P + rules)).stdout


def test_a_key_of_states_may_be_a_comparison(tmp_path):
    rows = "".join(f"A,2026-01-05T08:0{n}Z,{v}\n" for n, v in enumerate(("40", "39.9", "0", "-1", "<none>")))
    states = "states: {'>=40': PRD, '> 0 and < 40': SBY, '0': NST, '<0': UDT, '<none>': unknown}"
    events = Folder(tmp_path).events(f"tool,time,state\n{rows}", states)
    assert [str(e.state)[:5] for e in events] == ["produ", "stand", "non_s", "unsch", "unkno"]
