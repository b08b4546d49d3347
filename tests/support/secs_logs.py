"""Messages as a host would log them on 5 January 2026."""

import tempfile
from pathlib import Path
from types import SimpleNamespace

from e10agent.files.context import ReadContext
from e10agent.files.host_logs.reader import read_logs
from e10agent.files.input_file import Input
from support.secs_sources import config_of

LOG_PROFILE = {
    "fields": {"state": "2", "reason": "3"},
    "events": {"100": {}},
    "alarms": {"9": {}},
    "reports": {"7": ["2", "3"]},
}


def report(time, first, second=""):
    return (
        f"2026-01-05 {time} received\nS6F11 W\n<L [3]\n <U4 1>\n <U4 100>\n <L [1]\n"
        f'  <L [2] <U4 7> <L [2] <A "{first}"> <A "{second}">>>\n >\n>\n.\n'
    )


def alarm(time, is_set):
    return f'2026-01-05 {time} S5F1 W\n<L <B {0x82 if is_set else 2:#04x}> <U4 9> <A "Leak">>\n.\n'


def definition(*vids, code=0):
    variables = " ".join(f"<U4 {vid}>" for vid in vids)
    return f"S2F33 W\n<L <U4 0> <L <L <U4 7> <L {variables}>>>>\n.\nS2F34\n<B {code:#04x}>\n.\n"


def read(files, profile=LOG_PROFILE, tool="T1", note=print):
    """The events in a text, or in texts by their names, and the line and reason of each bad message."""
    config, bad = config_of(profile), []
    problems = SimpleNamespace(add=lambda place, why: bad.append((int(place.rpartition(":")[2]), why)))
    context = ReadContext(config, config.profile("p"), tool, note, lambda *_: None, problems=problems)
    with tempfile.TemporaryDirectory() as folder:
        sources = []
        for name, text in (files if isinstance(files, dict) else {"host.log": files}).items():
            path = Path(folder, str(len(sources)))
            path.write_bytes(text.encode())
            sources.append(Input(path, name))
        return list(read_logs(sources, context)), bad
