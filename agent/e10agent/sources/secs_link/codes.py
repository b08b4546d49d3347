"""The functions of stream 2 that set up reports, and what their refusals mean."""

DEFINE, LINK, ENABLE = 33, 35, 37
TAKEN, UNKNOWN_ID, UNKNOWN_REPORT = 3, 4, 5
_CODES = {
    DEFINE: (
        "DRACK",
        {
            1: "the tool has no space",
            2: "invalid format; check `id_type`",
            3: "each report ID that was tried is taken; choose another `first_report_id`",
            4: "a variable does not exist",
        },
    ),
    LINK: (
        "LRACK",
        {
            1: "the tool has no space",
            2: "invalid format; check `id_type`",
            3: "the event is already linked; list the other host's report under `reports`",
            4: "the event does not exist",
            5: "the report does not exist",
        },
    ),
    ENABLE: ("ERACK", {1: "the event does not exist"}),
}


class Refused(Exception):
    def __init__(self, function: int, code: int | None) -> None:
        name, meanings = _CODES[function]
        meaning = meanings.get(code or 0, "the tool's own code")
        super().__init__(f"S2F{function} refused ({name} {code}): {meaning}")
        self.code = code
