import pytest

from e10agent.config.model import load_config
from e10agent.errors import UserError


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "e10.yaml").write_text(text)
        return load_config(tmp_path / "e10.yaml")

    return load


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('topics: ["a", "e10/{tol}"]', r"topics\[1\]: unknown placeholder {tol}; did you mean '{tool}'"),
        ('topics: "etch-{tool}"', "must fill a whole level"),
        ('topics: "a/#/b"', "must be the last level"),
        ('topics: "{tool}/{tool}"', "twice"),
        ('topics: "$share/all/e10/{tool}"', "would split"),
        ('topics: "spBv1.0/Fab/DDATA/+/{tool}"', "write a Sparkplug topic as"),
        ("topics: []", "at least one topic"),
        ("topics: [{topic: a, profile: absent}]", r"topics\[0\].profile: there is no profile 'absent'"),
        ("status_topics: gateway/status", "which tool this status is for"),
        ("host: mqtt://broker", "name or address alone"),
        ("protocol: 4", "'auto', '5' or '3.1.1'"),
        ("password: hunter2", "needs a `username`"),
        ("username: a, password: {hunter2}", "as text, {file: PATH} or {env: NAME}"),
        ("username: a, password: {fiel: hunter2}", "did you mean 'file'"),
        ("tls: {key: a.key}", "needs its `certificate`"),
        ("keepalive: 10ms", "from 1s"),
        ("websocket_path: ws://broker/mqtt", "the path alone"),
        ("queue_limit: -1", "queue_limit"),
        ("tls: {alpn: é}", "ASCII"),
        ("status_topics: {topic: hub, tool: A, tools: [B]}", "not both"),
    ],
)
def test_a_mistake_in_a_broker_is_named_with_its_place(load, keys, message):
    with pytest.raises(UserError, match=r"e10.yaml:2: mqtt\[0\].*" + message.replace("{", r"\{")) as caught:
        load(f"mqtt:\n  - {{{keys}}}")
    assert "hunter2" not in str(caught.value)


def test_a_tag_must_fill_a_field(load):
    with pytest.raises(UserError, match="did you mean 'state'"):
        load("profiles: {a: {tags: {Status: stat}}}")


@pytest.mark.parametrize(
    ("keys", "port", "is_secured"),
    [
        ("tls: true", 8883, True),
        ("tls: ", 8883, True),
        ("tls: no", 1883, False),
        ("tls: {}, port: 1", 1, True),
        ("websocket_path: /mqtt", 80, False),
        ("websocket_path: /mqtt, tls: true", 443, True),
    ],
)
def test_tls_has_its_own_default_port(load, keys, port, is_secured):
    (broker,) = load(f"mqtt: [{{{keys}}}]").mqtt
    assert (broker.port, broker.tls is not None) == (port, is_secured)


def test_a_secret_shows_only_when_it_is_revealed(load):
    config = load("mqtt: {username: a, password: hunter2}")
    password = config.mqtt[0].password
    assert (
        "hunter2"
        not in f"{config!r} {password} {config.mqtt[0].model_dump()} {config.mqtt[0].model_dump_json()}"
    )
    assert password.reveal() == "hunter2"


def test_a_secret_file_lies_beside_the_config_and_is_read_only_when_needed(load, tmp_path):
    password = load("mqtt: {username: a, password: {file: secret}}").mqtt[0].password
    with pytest.raises(UserError, match="secret: can't read the secret"):
        password.reveal()
    (tmp_path / "secret").write_text("\n")
    with pytest.raises(UserError, match="is empty"):
        password.reveal()
    (tmp_path / "secret").write_text(" two words\r\n", encoding="utf-16")
    assert password.reveal() == " two words"
