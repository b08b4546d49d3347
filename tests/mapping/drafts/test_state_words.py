import pytest

from e10agent.mapping.drafts.state_words import suggest_state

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
def test_a_word_gets_the_right_state_or_no_suggestion(state, values):
    assert {value: suggest_state(value) for value in values.split(", ")} == dict.fromkeys(
        values.split(", "), state
    )
