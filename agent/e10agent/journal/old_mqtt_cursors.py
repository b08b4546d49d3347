"""Converts the cursors of MQTT sources from formats 1 and 2 to format 3.

Such a cursor has parts with spaces between them. The first part is a JSON object, compressed with zlib and
written in base64. The second lists the messages that the broker may send again. No other kind of source has
a cursor of this form.
"""

import base64
import json
import sqlite3
import zlib

# The older formats' releases always connected under one client id, and with no will. The broker's session
# is kept under that id. The will "none" never arrives, so the outage of the upgrade stays unknown time.
_IMPLIED = {"client_id": "e10-agent", "wills": ["none"]}


def convert_mqtt_cursors(connection: sqlite3.Connection) -> None:
    for name, cursor in connection.execute("SELECT name, cursor FROM sources").fetchall():
        # Format 2 has a third part, a count of the backlog, which is no longer used.
        memory, resends = f"{cursor or ''} ".split(" ")[:2]
        try:
            fields = _IMPLIED | json.loads(zlib.decompress(base64.b64decode(memory)))
        except (ValueError, TypeError, zlib.error):
            continue
        memory = base64.b64encode(zlib.compress(json.dumps(fields).encode())).decode()
        connection.execute("UPDATE sources SET cursor = ? WHERE name = ?", (f"{memory} {resends}", name))
