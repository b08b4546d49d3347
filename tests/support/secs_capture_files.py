"""Writes simulated traffic to capture files, and reads them as `report` does."""

import yaml

from e10agent.config.model import load_config
from e10agent.files.context import ReadContext
from e10agent.files.reader import read_files
from support.captures import PROFILE, Wire, history_of, pcap

ON, OFF = b"\x25\x01\x01", b"\x25\x01\x00"
GIVEN = PROFILE | {"reports": {"7": ["2"]}}


class Reader:
    def __init__(self, folder):
        self.folder, self.notes = folder, ""

    def write(self, *captures):
        paths = [self.folder / f"hsms{number}" for number in range(len(captures))]
        for path, capture in zip(paths, captures, strict=True):
            path.write_bytes(capture if isinstance(capture, bytes) else pcap(capture))
        return [str(path) for path in paths]

    def config(self, profile=PROFILE, **tools):
        (path := self.folder / "e10.yaml").write_text(
            yaml.safe_dump({"tools": tools, "profiles": {"p": profile}})
        )
        return path

    def events(self, *captures, profile=PROFILE, tool="T1", skip=False, **tools):
        config, notes = load_config(self.config(profile, **tools)), []
        context = ReadContext(
            config, config.profile(None if tools else "p"), tool, notes.append, lambda *_: None
        )
        try:
            return list(read_files(self.write(*captures), context, skip_bad_rows=skip))
        finally:
            self.notes = "\n".join(notes)

    def history(self, *captures, **options):
        return history_of(self.events(*captures, **options), 10**6)


def started(**ends):
    wire = Wire(**ends).open()
    wire.define(0, 2)
    wire.report(10, "PRD")
    return wire
