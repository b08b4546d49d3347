import subprocess
import sys

import pytest

from e10agent.config.model import load_config
from e10agent.config.warnings import warnings_of
from e10agent.errors import UserError
from e10agent.times import HOUR
from support.processes import cli


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "e10.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "e10.yaml")

    return load


def test_an_empty_file_has_the_defaults_and_its_database_beside_it(load, tmp_path):
    config = load("# nothing\n")
    assert (config.database, str(config.listen)) == (tmp_path / "e10.db", "127.0.0.1:19010")
    assert list(config.window_lengths) == ["24h", "7d", "90d", "all"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_is_read_however_it_was_saved(load, encoding):
    assert load("tools:\r\n  Ätzer: {group: Trockenätzen}\r\n", encoding).group_of("Ätzer") == "Trockenätzen"


def test_words_and_codes_stay_as_they_are_written(load):
    config = load("tools: {0800: , 1.10: }\nprofiles:\n  p:\n    states: {ON: PRD, no: 2200}\n")
    assert list(config.tools) == ["0800", "1.10"]
    assert config.profiles["p"].states == {"ON": "PRD", "no": "2200"}


def test_settings_are_inherited_key_by_key_and_anchors_merge(load):
    config = load(
        """
        alarm: {false_alarm_every: 500, clock: uptime}
        groups: {etch: {alarm: {clock: cycles}, targets: {mtbf: 10h, mttr: 1h}}}
        tools:
          A: &etcher {group: etch}
          B: {<<: *etcher, targets: {mtbf: 20h}}
        """
    )
    b = config.settings_of("B")
    assert (b.alarm.false_alarm_every, b.alarm.clock) == (500, "cycles")
    assert (b.targets.mtbf, b.targets.mttr) == (20 * HOUR, HOUR)
    assert config.settings_of("unlisted").alarm.clock == "uptime"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nwindow: [1h]", ":2: window: unknown key; did you mean 'windows'?"),
        ("tools:\n  A:\n    secs: {prot: 1}", ":3: tools.A.secs.prot: unknown key; did you mean"),
        ("mqtt:\n  - host: a\n    port: high", ":3: mqtt[0].port: must be a valid integer"),
        ("windows:\n  - 1h\n  - 7", ":3: windows[1]: '7' is not a duration"),
        (
            "timezone: Asia/Taipie",
            ":1: timezone: unknown time zone 'Asia/Taipie'; did you mean 'Asia/Taipei'?",
        ),
        ("listen: 19010", ":1: listen: '19010' is not HOST:PORT"),
        ("confidence: 90", ":1: confidence: must be less than 1"),
        ("trend_confidence: 0.8", "0.9, 0.95 and 0.99"),
        ("retention: 30d", ":1: retention: must be at least as long as the window 90d"),
        ("tools:\n  A: {}\n  A: {}", ":2: tools.A: given again on line 3"),
        ("tools:\n  A:\n    flows: {f: []}", ":3: tools.A.flows.f: a flow needs at least one module"),
        ("tools:\n  A:\n    flows:\n      f:", ":4: tools.A.flows.f: a flow needs at least one module"),
        ("tools:\n  A:\n    key_group: [TM, []]", ":3: tools.A.key_group[1]: this step is empty"),
        (
            "profiles:\n  p:\n    states: {x: productiv}",
            "p.states.x: 'productiv' is not a state; did you mean 'productive'?",
        ),
        ("profiles:\n  p:\n    fields: {tiem: t}", "did you mean 'time'?"),
        ("profiles: {mes: }\nmqtt:\n  - profile: ems", ":3: mqtt[0].profile: there is no profile 'ems'"),
        ("mqtt: [{}, {}]", "two sources are called '127.0.0.1:1883'"),
        ("tools:\n\tA: {}", ":2: not valid YAML"),
        ("\ninclude: [gone.yaml]", ":2: include[0]: there is no file"),
        (r'database: "C:\data\e10.db"', "put a Windows path in single quotes"),
        (r'database: "C:\e10\e10.db"', ":1: database: has a control character"),
        ("- a list", ":1: must be a mapping"),
        ("a: " + "[" * 40, "nested deeper than 32"),
        ("a: " + "[" * 100_000, ":1: "),
        ("a: &a [*a]", "too many values"),
    ],
    ids=lambda value: value[:40],
)
def test_a_mistake_is_named_by_file_line_and_key(load, text, message):
    with pytest.raises(UserError) as error:
        load(text)
    assert "e10.yaml" in str(error.value)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("tools: {A: {retired: true, secs: {host: 'etch1:5000'}}}", "The `host` of A must be a name"),
        (
            "tools: {A: {group: etch}}\ngroups: {ecth: }",
            "'ecth', so its settings have no effect; did you mean",
        ),
        ("tools: {A: &a {secs: {profile: p}}, B: *a}", "A and B both have the SECS address"),
        ("tools: {A: {secs: {port: 7}}}", "A has no profile that lists `events` or `alarms`"),
        ("tools: {A: {secs: {port: 7, profile: p}}, B: {secs: {port: 7, profile: p}, retired: true}}", None),
        ("tools: {A: {secs: {port: 7, profile: p}}, B: {secs: {port: 8, profile: p}}}", None),
        ("tools: {A: {group: etch}}\ngroups: {etch: }", None),
    ],
)
def test_a_valid_setting_that_is_probably_a_mistake_gets_a_warning(load, text, warning):
    text += "\nprofiles: {p: {events: {100: }}}"
    assert [warning in one for one in warnings_of(load(text))] == [True] * bool(warning)


def test_check_passes_a_good_config_and_fails_a_bad_one(tmp_path):
    path = tmp_path / "e10.yaml"
    path.write_text("tools: {A: }")
    assert "is valid: 1 tool," in cli("check", "--config", path).stdout
    path.write_text("tols: {}")
    assert (
        cli("check", "--config", path, ok=False).stderr
        == f"{path}:1: tols: unknown key; did you mean 'tools'?\n"
    )
    assert list(tmp_path.iterdir()) == [path]


def test_check_imports_nothing_heavy():
    probe = "import sys, e10agent.cli.main, e10agent.cli.check; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert {"numpy", "scipy", "aiohttp", "rich"}.isdisjoint(loaded)
