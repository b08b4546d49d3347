import re

import pytest

from e10agent.config.model import load_config
from e10agent.errors import UserError


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("events: {100: {state: productiv}}", "events.100.state: 'productiv' is not a state"),
        ("events: {100: {fields: {stat: 2}}}", "events.100.fields.stat: not an event field"),
        ("alarms: {7: down}", "alarms.7: 'down' is not a state"),
        ("alarms: {7: {cause: luck}}", "alarms.7.cause: cause 'luck'"),
        ("id_type: U3", "must be 'U1', 'U2'"),
        ("log_time_format: '%H:%M:%S'", "must hold a date and a time"),
    ],
)
def test_a_mistake_in_a_profile_is_named(tmp_path, keys, message):
    (tmp_path / "e10.yaml").write_text(f"profiles:\n  p:\n    {keys}\n")
    with pytest.raises(UserError, match=f"e10.yaml:3: .*{re.escape(message)}"):
        load_config(tmp_path / "e10.yaml")
