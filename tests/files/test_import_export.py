import pytest

from e10agent.config.model import Config
from e10agent.e10.events import UNCOUNTED, Event, Kind, Origin
from e10agent.e10.states import PRD, SBY, UDT, Cause
from e10agent.errors import UserError
from e10agent.history.edits.retention import fold
from e10agent.journal.importing import import_events
from e10agent.times import HOUR
from support.correcting import stored_events
from support.files import at, report, run

LOG = """\
tool,time,state
A,2026-01-05T00:00Z,PRD
A,2026-01-05T08:00Z,PRD
A,2026-01-05T08:00Z,UDT
A,2026-01-05T08:00Z,PRD
B,2026-01-05T09:00Z,UDT
"""
START = at("2026-01-05")
# No field is at its default, and the text has characters that a spreadsheet or a terminal would act on.
FULL = Event(
    *("A", "PM1", START + 1, UDT, "site's own", '=1+1\n"\x1b[2J" 故障', 0, "007", "bay3", Kind.STATE, "k"),
    *(Cause.OTHER, True, True, 2, 0, {"cd": 0.1}, START + HOUR, SBY, START + 9, "why", 3),
    slack=HOUR,
    neighbours=(START - HOUR, START),
    author="shift-b",
    origin=Origin("", rule="row_state").text,
)


def test_an_import_gives_the_files_figures_and_changes_nothing_when_repeated(folder):
    config, file = folder.config(), folder.write(LOG)
    assert "Added 5 events" in run("import", file, "--config", config).stdout
    stored = stored_events(folder.path / "e10.db")
    assert "Added 0 events" in run("import", "-", "--config", config, stdin=LOG.encode("utf-16")).stdout
    assert stored_events(folder.path / "e10.db") == stored
    assert report("--config", config) == report(file) == report("-", stdin=LOG)


def test_a_bad_row_after_many_good_ones_imports_nothing(folder):
    rows = "".join(f"A,{1_767_225_600 + second},PRD\n" for second in range(5000))
    arguments = ("import", folder.write(LOG, "good.csv"), folder.write(f"tool,time,state\n{rows}A,,UDT\n"))
    with pytest.raises(UserError, match=r"Nothing was imported(?s:.*)log.csv:5002: the row has no time"):
        run(*arguments, "--config", folder.config())
    assert stored_events(folder.path / "e10.db") == []
    result = run(*arguments, "--config", folder.config(), "--skip-bad-rows")
    assert "Added 5,005 events" in result.stdout
    assert "Skipped 1 bad row." in result.stderr


def test_a_corrected_row_keeps_its_order_among_rows_with_the_same_time(folder):
    config = folder.config()
    run(
        "import", folder.write(LOG.replace("08:00Z,UDT", "08:00Z,UTD")), "--config", config, "--skip-bad-rows"
    )
    for added in ("1 event", "0 events"):
        assert f"Added {added}" in run("import", folder.write(LOG), "--config", config).stdout
        assert report("--config", config) == report(folder.path / "log.csv")


def test_flags_override_the_profile(folder):
    file = folder.write("tool,time,state,reason\nA,01/02/2026 09:00,UDT,颗粒\n".encode("gbk"))
    flags = ("--date-order", "DMY", "--timezone", "Asia/Taipei", "--encoding", "gbk")
    run("import", file, "--config", folder.config("date_order: mdy"), "--profile", "p", *flags)
    assert stored_events(folder.path / "e10.db") == [
        Event("A", "", at("2026-02-01T01:00"), UDT, reason="颗粒", origin=Origin("UDT", "p").text)
    ]


def test_a_missing_file_is_named(folder):
    with pytest.raises(UserError, match=r"absent\.csv: No such file"):
        run("import", folder.path / "absent.csv", "--config", folder.config())


def test_an_export_carries_every_field_and_contact_event_to_another_database(folder):
    events = [FULL, *(Event("A", "", START + n * HOUR, PRD, kind=kind) for n, kind in enumerate(Kind))]
    events = [event for event in events if event.kind not in (Kind.SUMMARY, Kind.COVERAGE, *UNCOUNTED)]
    import_events(folder.path / "e10.db", [*events, Event("B", "", START, PRD)])
    exported = folder.write(run("export", "--config", folder.config(), "--tool", "A").stdout_bytes, "a.jsonl")
    other = folder.write("database: other.db\ntimezone: Asia/Tokyo\n", "other.yaml")
    run("import", exported, "--config", other)
    assert stored_events(folder.path / "other.db") == events
    assert report(exported) == report("--config", other)
    assert "Added 0 events" in run("import", exported, "--config", folder.config()).stdout


HISTORY = [Event("A", "", START + n * HOUR, (PRD, UDT)[n % 2]) for n in range(10)]


def export_after_retention(folder):
    """Leaves e10.db with a summary in place of the first events."""
    (((summary,), replaced),) = fold(Config(), START + 5 * HOUR, memoryview, lambda: enumerate(HISTORY))
    import_events(folder.path / "e10.db", [*HISTORY[len(replaced) :], summary])
    return run("export", "--config", folder.config()).stdout


def test_a_summary_moves_with_its_tool_and_cannot_be_edited(folder):
    exported = export_after_retention(folder)
    other = folder.write("database: other.db\n", "other.yaml")
    run("import", "-", "--config", other, stdin=exported)
    assert report("--config", other) == report("--config", folder.config())
    assert report("--config", other)["A"]["failures"] == 5
    assert "changed after it was exported" in folder.refusal(exported.replace("landmarks", "marks"))


def test_events_that_a_summary_covers_are_left_out_and_counted(folder):
    export_after_retention(folder)
    assert import_events(folder.path / "e10.db", HISTORY)[:3] == (0, 5, 5)
    assert "Left out 1 from" in run("import", "-", "--config", folder.config(), stdin=LOG[:40]).stdout


def test_a_summary_is_refused_where_it_would_be_ignored(folder):
    import_events(folder.path / "other.db", HISTORY[:1])
    other = folder.write("database: other.db\n", "other.yaml")
    with pytest.raises(UserError, match="can't be joined"):
        run("import", "-", "--config", other, stdin=export_after_retention(folder))
    assert stored_events(folder.path / "other.db") == HISTORY[:1]


def test_exporting_an_unknown_tool_is_an_error(folder):
    import_events(folder.path / "e10.db", [Event("ETCH01", "", START, PRD)])
    with pytest.raises(UserError, match="did you mean 'ETCH01'"):
        run("export", "--config", folder.config(), "--tool", "ETCH1")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"e10_export":1,"tool":"A","time":"2026-01-05","kind":"odd"}', "log.csv:1: kind"),
        ('{"e10_export":1,"tool":"A","time":"2026-01-05","colour":"red"}', "log.csv:1: colour"),
        (
            '{"e10_export":1,"tool":"A","time":"2026-01-05","cycles":-1}',
            "log.csv:1: the tool is empty, or a count",
        ),
        ('{"e10_export":2,"tool":"A","time":"2026-01-05"}', "from a newer e10-agent"),
    ],
)
def test_an_edited_export_is_checked(folder, line, message):
    assert message in folder.refusal(line)
