import pytest

from e10agent.config.model import load_config
from e10agent.mapping.drafts.draft import Commented, Draft, draft_yaml
from e10agent.mapping.drafts.state_words import drafted_states, suggest_state

MEANINGS = {
    "productive": "Running, RUN, In Production, No Fault, NoError, Fault Cleared, alarm_reset, 运行中, "
    "Läuft, 无故障, Auto Run 2, In Betrieb",
    "standby": "Idle, Wait: no lot, No Operator, Waiting for product, Material Shortage, 待机",
    "engineering": "Engineering run, ENG_1",
    "scheduled_downtime": "PM, Preventive Maintenance, Planned Stop, Setup, Scheduled Down, Planned repair",
    "unscheduled_downtime": "Down, Fault, Breakdown Maintenance, Corrective Maintenance, Unplanned Stop, "
    "Parada não planejada, Waiting for repair, Störung, 故障, 非计划停机, Mantenimiento correctivo",
    "non_scheduled": "Holiday, Non-Scheduled, Not scheduled",
    None: "Not Running, NotReady, Inactive, Stopped, Production stop, Fault not cleared, Pump Down, "
    "Shutdown, Running with alarm, Repair complete, Setup done, No Power, 비가동, 未运行, Nicht in Betrieb, "
    "7, Non-productive, Down for setup, Waiting for maintenance, Planned production, Engine hot, PM due, "
    "Alarm Off, Fault Inactive, Außer Betrieb, Production Loss, Run Out, Breakdown PM, Up from PM",
}


@pytest.mark.parametrize(("state", "values"), MEANINGS.items(), ids=map(str, MEANINGS))
def test_a_suggestion_is_right_or_withheld(state, values):
    assert {value: suggest_state(value) for value in values.split(", ")} == dict.fromkeys(
        values.split(", "), state
    )


def test_a_draft_keeps_any_text_inert_and_is_valid_with_a_choice_open(tmp_path):
    texts = ['a"\nlisten: x', "null", "~", "<<", "# b: [", "c\\n\x85\u2028d", "😀\x1b[2J", "0800", "*e"]
    fields = {"reason": Commented(texts[0], texts[0])}
    profile = {"fields": fields, "columns": texts, "states": drafted_states(dict.fromkeys(texts, 2))}
    path = tmp_path / "draft.yaml"
    path.write_text(draft_yaml(Draft([*texts, " " + texts[0]], profile)))
    read = load_config(path).profile("draft")
    assert (read.fields, read.columns) == ({"reason": texts[0]}, tuple(texts))
    assert read.states == dict.fromkeys(texts, "unknown")
    assert "choose" in path.read_text()
