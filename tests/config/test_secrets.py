"""No typing error in a config brings a secret into a message."""

import pytest
import yaml

from e10agent.config.model import load_config
from e10agent.config.quoting import without_quotes
from e10agent.config.secrets import Secret
from e10agent.config.warnings import warnings_of
from e10agent.errors import UserError

SECRETS = ["Zq7hunter", "zqhunter", "Zq7,hunter", "Zq7 hunter", "*Zq7hunter", "Zq7=hunter", "Zq'hunter" * 9]
TYPOS = [
    "mqtt: {username: a, password:SECRET}",
    "mqtt: {username: a, password=SECRET}",
    "mqtt: {username: a, password SECRET}",
    "mqtt: {username: a, pasword:SECRET}",
    "mqtt: {username: a, pasword: SECRET}",
    "mqtt: {username: a, SECRET}",
    "mqtt: {username: a, password: SECRET}",
    "mqtt: {username: a, password: {SECRET}}",
    "mqtt: {username: a, password: {SECRET, SECRET}}",
    "mqtt: {username: a, password: {env:SECRET}}",
    "mqtt: {username: a, password: [SECRET]}",
    "mqtt: {username: a password: SECRET}",
    "mqtt: {keepalive: 20s password:SECRET}",
    'mqtt: {password: "SECRET}',
    "mqtt:\n  - keepalive: 20s\n      pasword:SECRET",
    "mqtt:\n  - profile: p\n      password SECRET",
    "mqtt:\n  - host: a\n    password:SECRET\n    port: 1",
    "mqtt:\n  - password:SECRET",
    "mqtt:\n  - password: SECRET: x",
    "mqtt:\n  - password: !a!SECRET",
    "mqtt:\n  - host: mqtt://a:SECRET@broker:1883",
    "mqtt:\n  - host: a:SECRET@broker:1883\n  - host: a:SECRET@broker:1883",
    "mqtt:\n  - url: mqtt://a:SECRET@broker",
    "mqtt: {mqtt://a:SECRET@broker}",
    "mqtt: mqtt://a:SECRET@broker",
    "listen: http://a:SECRET@host",
    "database: postgresql://a:SECRET@host/e10",
    "include: https://a:SECRET@host/p.yaml",
    "timezone: UTC\n  read_token:SECRET",
    "web: {read_token:SECRET}",
    "web: {users: {viewer:SECRET}}",
    "web: {users: {viewer SECRET}}",
    "web: {users: {viewer:SECRET: x}}",
    "web: {users: {viewer: SECRET}}",
    "web: {tls: {certificate: a, key_password:SECRET}}",
    "shifts:\n  write_token: SECRET",
    "profiles:\n  p:\n    states:\n      password: SECRET",
]


def messages(path):
    try:
        return "\n".join(warnings_of(load_config(path)))
    except UserError as error:
        assert str(error).startswith(f"{path}:")
        return str(error).replace(str(path.parent), "")


@pytest.mark.parametrize("has_libyaml", [True, False])
@pytest.mark.parametrize("typo", TYPOS)
def test_a_mistyped_secret_is_not_repeated(tmp_path, monkeypatch, typo, has_libyaml):
    if not has_libyaml:
        monkeypatch.delattr(yaml, "CSafeLoader", raising=False)
    for secret in SECRETS:
        (path := tmp_path / "e10.yaml").write_text(typo.replace("SECRET", secret))
        said = messages(path).lower()
        assert "hunter" not in said and "zq" not in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "\nmqtt: {password:x}",
            ":2: mqtt[0].********: unknown key; did you mean `password: `, with a colon",
        ),
        ("mqtt: {pasword: x}", "mqtt[0].pasword: unknown key; did you mean 'password'?"),
        ("mqtt: {host: 'a:x@broker:1883'}", "with no user, password or other words"),
        ("database: postgresql://db/e10", "not a URL"),
    ],
)
def test_the_message_still_says_what_to_fix(tmp_path, text, words):
    (path := tmp_path / "e10.yaml").write_text(text)
    assert words in messages(path)


def test_the_note_on_a_files_encoding_does_not_quote_a_password(tmp_path, capsys):
    (path := tmp_path / "e10.yaml").write_text("web: {read_token: Geheimwörter}", "cp1252")
    (tmp_path / "token").write_text("Geheimwörter", "cp1252")
    secrets = load_config(path).web.read_token, Secret(str(tmp_path / "token"), "file")
    assert {secret.reveal() for secret in secrets} == {"Geheimwörter"}
    notes = capsys.readouterr().err
    assert notes.count("read as cp125") == 2 and "Geheim" not in notes


def test_a_secret_in_the_place_of_a_variables_name_is_not_repeated(tmp_path):
    (path := tmp_path / "e10.yaml").write_text("web: {read_token: {env: hunter2}}")
    with pytest.raises(UserError, match="variable named in `read_token` should"):
        load_config(path).web.read_token.reveal()


@pytest.mark.parametrize(
    ("reason", "shown"),
    [
        ("state 'a' can't be the profile's", "state ******** can't be the profile's"),
        ("""time "it's" or 'a\\'"b' is bad""", "time ******** or ******** is bad"),
        ("failed: KeyError(b'cut sho", "failed: KeyError(********"),
        ("time {'pin': 1234, 'wor is no text", "time ********"),
        ("put {tag} in the topic", "put {tag} in the topic"),
    ],
)
def test_quotes_are_masked(reason, shown):
    assert without_quotes(reason) == shown
