"""Profiles and logs that the tests of finished host logs share."""

import json

from support.secs_dialects import sml
from support.secs_logs import LOG_PROFILE

NAME = "host-2026-01-05.log"
COUNTING = {"events": {"100": {"cycles": 1}}}
BY_CATEGORY = LOG_PROFILE | {"alarms": {}, "alarm_categories": {2: {}}}


def figures(output):
    return json.loads(output)["entities"][0]


def wafers(*headers_and_dataids):
    return "".join(
        f"2026-01-05 08:00:{header}\n{sml([dataid, 100, [[7, ['260105080000']]]])}.\n"
        for header, dataid in headers_and_dataids
    )
