import pytest

from end_to_end.fault_run import BROKERS, FAULTS, fault_run


@pytest.mark.parametrize("broker", BROKERS)
async def test_one_fault_of_each_kind_loses_nothing_and_doubles_nothing(tmp_path, broker):
    summary, differences = await fault_run(tmp_path, faults=len(FAULTS), seed=1, broker=broker)
    assert not differences
    assert summary["faults"].keys() == FAULTS.keys()
    assert summary["failures counted"] > 100
