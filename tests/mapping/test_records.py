import pytest

from e10agent.config.profile import Profile
from e10agent.mapping.records import field_at, native_record

DOCUMENT = {"a": {"b": [0, {"c.d": False}]}, "a.x": {"y": 2}}


@pytest.mark.parametrize(
    ("path", "value"),
    [("a.b.0", 0), ("a.b.1.c.d", False), ("a.x.y", 2), ("a.b.2", None), ("a.b.-1", None), ("a.b.0.z", None)],
)
def test_a_dotted_path_reaches_lists_and_keys_with_dots(path, value):
    assert field_at(DOCUMENT, path) is value


def test_a_key_that_the_profile_gives_to_one_field_is_not_also_read_as_another():
    document = {"id": "ETCH01", "state": "stale", "status": "UDT", "reason": "leak", "module": None}
    profile = Profile(fields={"tool": "id", "state": "status"})
    assert native_record(document, profile) == {"tool": "ETCH01", "state": "UDT", "reason": "leak"}
