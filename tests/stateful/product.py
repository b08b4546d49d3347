"""Drives the product as a user does: through the commands, and the real daemon over HTTP, in this process.

This is the only file of the test that knows names inside the product.
"""

import asyncio
import json
import re
import shlex
import shutil
import sqlite3
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from http.client import HTTPConnection
from queue import Queue
from typing import NamedTuple
from unittest.mock import patch

import structlog
from click.testing import CliRunner

from e10agent.cli.main import command
from e10agent.config.model import load_config
from e10agent.daemon import orders, service
from e10agent.errors import UserError
from stateful.counting import DAY, END, SBY, SDT, UDT, UNKNOWN
from stateful.effects import IMPORTS
from stateful.steps import STATE_OF_WORD

_DAYS_AGO = 40
_START = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(_DAYS_AGO)
_TOKEN = "a-token-for-the-stateful-test"
_TIMEOUT = 60
# This tool has an event every day, so that retention trusts the clock and counts back from today.
_CLOCK = "CLOCK"
AUTHOR = "day-shift"


class Answer(NamedTuple):
    is_accepted: bool
    words: str


def _text(minutes):
    return f"{_START + timedelta(minutes=minutes):%Y-%m-%dT%H:%M:%SZ}"


def _minutes(text):
    return _whole((datetime.fromisoformat(text) - _START).total_seconds())


def _whole(seconds):
    """Convert to minutes. A state that begins at a loss of contact is a microsecond late, which
    is rounded."""
    return round(minutes) if abs((minutes := seconds / 60) - round(minutes)) < 1e-4 else minutes


class _Connection(sqlite3.Connection):
    before_writing = None

    def execute(self, statement, *parameters):
        if statement == "BEGIN IMMEDIATE" and _Connection.before_writing:
            _Connection.before_writing()
        return super().execute(statement, *parameters)


class Product:
    def __init__(self, folder, author=AUTHOR):
        self.folder, self.config, self._author = folder, folder / "e10.yaml", author
        # What was typed and answered, and the number that each step was given.
        self.transcript, self.numbers = [], {}
        self._thread, self._log, self._backups, self._errors = None, Queue(), [], []

    @contextmanager
    def running(self):
        def signal_to(_, handler):
            self._handlers.append(partial(asyncio.get_running_loop().call_soon_threadsafe, handler))

        def logged(_, level, entry):
            if level in ("error", "exception", "critical"):
                self._errors.append(structlog.processors.format_exc_info(None, level, entry))
            self._log.put(entry["event"])
            raise structlog.DropEvent

        structlog.configure(processors=[logged])
        with (
            patch.object(sqlite3, "connect", partial(sqlite3.connect, factory=_Connection)),
            patch.object(service, "configure_logs"),
            patch.object(orders, "on_signal", signal_to),
        ):
            try:
                self._start()
                days = [{"tool": _CLOCK, "time": _text(n * DAY), "state": SBY} for n in range(_DAYS_AGO + 1)]
                assert self._http("events", days)[0] == 200
                yield self
            finally:
                self._stop()

    @contextmanager
    def interrupted(self, index, other):
        """Call `other` before write transaction `index` of a command or of retention. No timing
        is involved."""
        seen = []

        def before_writing():
            thread = threading.current_thread()
            if thread is not self._thread and not thread.name.startswith("journal"):
                seen.append(thread)
                if len(seen) > index:
                    _Connection.before_writing = None
                    self.transcript.append(f"  just before its write transaction {index + 1}:")
                    self._on_main_thread(other)

        _Connection.before_writing = before_writing
        try:
            yield
        finally:
            _Connection.before_writing = None

    def _on_main_thread(self, work):
        """Commands may set signal handlers, which needs the main thread. During retention it reads `_log`."""
        if threading.current_thread() is threading.main_thread():
            work()
        else:
            self._log.put((work, done := threading.Event()))
            done.wait(_TIMEOUT)

    def prepare(self, step):
        """Start the daemon, if the step or the step that interrupts it needs one."""
        steps = [step, *(step.meanwhile or ())[1:]]
        if not self._thread and any(one.over_http or one.kind == "live" for one in steps):
            self.transcript.append("the daemon starts")
            self._start()

    def do(self, step):
        """Do a step and return the answer. Raise if the product crashes."""
        if step.kind in IMPORTS:
            answer = self._import(step)
        else:
            answer = getattr(self, f"_do_{step.kind}", self._correct)(step)
        said = " ".join(answer.words.replace(f"{self.folder}/", "").split())[:200]
        self.transcript.append(f"    {'accepted' if answer.is_accepted else 'refused'}. {said}".rstrip())
        assert not self._errors, self._errors
        return answer

    def figures(self):
        """Return the figures from the `report` command, and from the daemon if it is running."""
        period = {"from": _text(0), "to": _text(END)}
        found = {"report": _figures(json.loads(self._read("report", *_flags(period), "--format", "json")))}
        if self._thread:
            status, text = self._http("report?from={from}&to={to}".format_map(period))
            assert status == 200, text
            found["the daemon"] = _figures(json.loads(text))
        return found

    def exported_figures(self):
        """Import an export into a new database, and return that database's figures."""
        other = Product(self.folder / "elsewhere")
        other.folder.mkdir()
        other._configure()
        answer = other._run("import", "-", stdin=self._read("export"))
        assert answer.is_accepted, answer.words
        figures = other.figures()["report"]
        shutil.rmtree(other.folder)
        return figures

    def compactions(self):
        lines = map(json.loads, self._read("export").splitlines())
        summaries = (line for line in lines if line.get("kind") == "summary" and line["tool"] != _CLOCK)
        return {(line["tool"], line.get("module", "")): _minutes(line["time"]) for line in summaries}

    def latest_cutoff(self, step):
        """Return retention's cut-off. It is a day later if midnight has passed since the test began."""
        return step.end + ((datetime.now(UTC) - _START).days - _DAYS_AGO) * DAY

    def corrections(self):
        """Return the listed corrections, each with the id of its step."""
        listed = json.loads(self._read("correct", "list", "--format", "json"))
        found = [(int(one["note"][5:]), one) for one in listed if one["note"].startswith("step ")]
        self.numbers |= {id: one["number"] for id, one in found}
        return found

    def _do_live(self, step):
        (tool, module), rows = step.keys[0], step.rows
        events = [
            _given(
                {"tool": tool, "module": module, "time": _text(r.time), "state": r.state, "cause": r.cause}
            )
            for r in rows
        ]
        self.transcript.append(f"live {_name(tool, module)}: {_shown(rows)}")
        return self._posted("events", events)

    def _import(self, step):
        (tool, module), flags = step.keys[0], ["--" + step.kind] * (step.kind != "import")
        rows = "".join(f"{tool},{module},{_text(row.time)},{row.word},{row.cause}\n" for row in step.rows)
        self.transcript.append(f"{' '.join(['import', *flags])} {_name(tool, module)}: {_shown(step.rows)}")
        sheet = "tool,module,time,state,cause\n" + rows
        answer = self._run("import", "-", "--tool", tool, "--profile", UDT, *flags, stdin=sheet)
        if number := re.search(r"This is import (\d+)", answer.words):
            self.numbers[step.id] = int(number[1])
        return answer

    def _correct(self, step):
        action = {"amend-state": "amend", "void-range": "void"}.get(step.kind, step.kind)
        fields = {"note": f"step {step.id}", "cause": step.cause or None}
        names = ("from", "to") if step.kind in ("void-range", "remap") else ("time", "end")
        times = {name: time for name, time in zip(names, (step.start, step.end), strict=True) if time}
        fields["profile" if action == "remap" else "state"] = step.state or None
        fields |= dict(zip(("to_tool", "to_module"), step.new_key, strict=False))
        if step.keys:
            tools, module = [key[0] for key in step.keys], step.keys[0][1]
            fields["tool"] = tools if len(tools) > 1 else tools[0]
            fields["module"] = None if module == "" and "time" in times else module
        number = [self.numbers[step.target]] if step.target else []
        words = ["imports", "undo"] if action == "undo-import" else ["correct", action]
        typed = shlex.join(map(str, [*words, *number, *_flags(fields | times)]))
        self.transcript.append(typed + " (over HTTP)" * step.over_http)
        fields |= {name: _text(time) for name, time in times.items()}
        if step.over_http:
            fields |= {"action": action, "number": number[0] if number else None}
            return self._posted("corrections", {name: one for name, one in fields.items() if one is not None})
        return self._run(*words, *number, *_flags(fields), *_flags({"author": self._author}))

    def _do_retention(self, step):
        """Restart the daemon, which runs retention when it starts."""
        self.transcript.append(f"the daemon starts anew, with a retention that ends at {step.end}")
        self._stop()
        self._start(retention=f"{_DAYS_AGO - step.end // DAY}d")
        while True:
            match self._log.get(timeout=_TIMEOUT):
                case (work, done):
                    try:
                        work()
                    finally:
                        done.set()
                case said if said.startswith("old events"):
                    return Answer(said == "old events summarised", said)

    def _do_stop(self, step):
        self.transcript.append("the daemon stops")
        self._stop()
        return Answer(True, "")

    def _do_export(self, step):
        self.transcript.append("export, and import into a new database")
        return Answer(True, "")

    def _do_backup(self, step):
        self.transcript.append("backup")
        if (answer := self._run("backup", copy := self.folder / f"backup-{step.id}.db")).is_accepted:
            self._backups.append((copy, dict(self.numbers)))
        return answer

    def _do_restore(self, step):
        self.transcript.append("the daemon stops; restore")
        self._stop()
        copy, numbers = self._backups[-1]
        self.numbers = dict(numbers)
        return self._run("restore", copy)

    def _configure(self, **more):
        profiles = {state: {"states": STATE_OF_WORD | {"odd": state}} for state in (UDT, SDT, SBY)}
        web = {"write_token": _TOKEN}
        config = {"listen": "127.0.0.1:0", "windows": ["24h"], "web": web, "profiles": profiles, **more}
        self.config.write_text(json.dumps(config))

    def _start(self, **more):
        def serve():
            try:
                load = partial(load_config, self.config)
                asyncio.run(service.serve(load, lambda address: setattr(self, "_port", address.port)))
            except Exception as error:
                self._errors.append(error)
                self._log.put("ready")

        self._configure(**more)
        self._handlers, self._log = [], Queue()
        self._thread = threading.Thread(target=serve, daemon=True)
        self._thread.start()
        while self._log.get(timeout=_TIMEOUT) != "ready":
            pass
        assert not self._errors, self._errors

    def _stop(self):
        if self._thread and self._thread.is_alive():
            self._handlers[0]()
            self._thread.join(_TIMEOUT)
            assert not self._thread.is_alive(), "the daemon does not stop"
        self._thread = None

    def _run(self, *arguments, stdin=None):
        arguments = [*map(str, arguments), "--config", str(self.config)]
        try:
            result = CliRunner().invoke(command, arguments, input=stdin, catch_exceptions=False)
        except UserError as error:
            return Answer(False, str(error))
        assert result.exit_code == 0, result.output
        return Answer(True, result.stdout if arguments[0] in ("report", "export") else result.output)

    def _read(self, *arguments):
        answer = self._run(*arguments)
        assert answer.is_accepted, answer.words
        return answer.words

    def _http(self, route, document=None):
        connection = HTTPConnection("127.0.0.1", self._port, timeout=_TIMEOUT)
        method, body = ("GET", None) if document is None else ("POST", json.dumps(document))
        connection.request(method, f"/api/v1/{route}", body, {"Authorization": f"Bearer {_TOKEN}"})
        response = connection.getresponse()
        answer = response.status, response.read().decode()
        connection.close()
        return answer

    def _posted(self, route, document):
        status, text = self._http(route, document)
        assert status in (200, 400, 409, 503), (status, text)
        answer = json.loads(text)
        return Answer(True, answer.get("effect", "")) if status == 200 else Answer(False, answer["error"])


def _given(fields):
    return {name: value for name, value in fields.items() if value}


def _flags(fields):
    pairs = (
        (name, one) for name, value in fields.items() for one in (value if type(value) is list else [value])
    )
    return [word for name, one in pairs if one is not None for word in ("--" + name.replace("_", "-"), one)]


def _name(tool, module):
    return f"{tool}/{module}" if module else tool


def _shown(rows):
    return ", ".join(f"{row.time} {row.word} {row.cause}".strip() for row in rows)


def _figures(report):
    found = {}
    for entity in report["entities"]:
        names = entity["tool"], entity["module"]
        failures = [one for one in report["failure_log"] if (one["tool"], one["module"]) == names]
        assert entity["failures"] == len(failures), f"the failure log of {names} differs from its count"
        minutes = {
            state: _whole(total) for state, total in entity["state_seconds"].items() if state != UNKNOWN
        }
        figures = {
            "minutes": _given(minutes),
            "failures": sorted(
                (_minutes(one["time"]), _whole(one["downtime_seconds"]), one["cause"]) for one in failures
            ),
        }
        if any(figures.values()) and names[0] != _CLOCK:
            found[names[0], names[1] or ""] = figures
    return found
