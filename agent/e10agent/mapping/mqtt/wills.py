"""Reads whether a sender says that it is online, on a status topic or among its states."""

from functools import lru_cache

from e10agent.config.mqtt import StatusTopic
from e10agent.errors import BadEvent
from e10agent.mapping.records import field_at
from e10agent.protocols.json_documents import parse_document
from e10agent.text import match_key, text_of

# These are compared by their letters and digits alone, in lower case.
_OFFLINE = (
    *("offline", "disconnected", "disconnect", "notconnected", "lost", "connectionlost", "lostconnection"),
    *("connectionbroken", "connectionclosed", "unexpecteddisconnect", "unexpectedexit", "goneoffline"),
    *("dead", "died", "gone", "crashed", "unavailable", "unreachable"),
)
_WORDS = dict.fromkeys(_OFFLINE, False) | dict.fromkeys(("online", "connected", "alive"), True)
_FLAGS = {"false": False, "0": False, "true": True, "1": True}
_FLAG_KEYS = ("online", "isonline", "connected", "isconnected", "alive")
# The usual last level of a will's topic, and the usual key in its JSON.
_NAMES = (
    *("status", "lwt", "will", "lastwill", "availability", "presence", "link"),
    *("connection", "connectionstate", "connectionstatus", *_FLAG_KEYS),
)
_KEYS = (*_NAMES, "state", "event", "message", "msg", "value")
_LONGEST_WILL = 4096


def says_online(payload: bytes, status: StatusTopic) -> bool:
    """Read a status by the `online` and `offline` words of its entry in `status_topics`."""
    document = parse_document(payload)
    word = text_of(field_at(document, status.field) if isinstance(document, dict) else document, "the status")
    if match_key(word) in map(match_key, status.offline):
        return False
    if match_key(word) in map(match_key, status.online):
        return True
    raise BadEvent(f"status {word[:60]!r} is in neither the `online` nor the `offline` list of its topic")


def is_status_level(level: str) -> bool:
    return _plain(level) in _NAMES


@lru_cache(1000)
def is_status_word(word: str) -> bool:
    return _plain(word) in _WORDS


def usual_status(payload: bytes, state: object, *, takes_flags: bool) -> bool | None:
    """Whether a payload on an ordinary topic says online. None if it is not a usual will or birth.

    `state` is the value of the payload's state field. A 0 or a 1 counts only under a key such as `online`, or
    with `takes_flags`, which is for a topic whose name says that it is a status.
    """
    if len(payload) > _LONGEST_WILL:
        return None
    words = _WORDS | _FLAGS if takes_flags else _WORDS
    if state is not None:
        return words.get(_plain(state))
    document = parse_document(payload)
    if not isinstance(document, dict):
        return words.get(_plain(document))
    said = {
        (_WORDS | _FLAGS if name in _FLAG_KEYS else words).get(_plain(value))
        for key, value in document.items()
        if (name := _plain(key)) in _KEYS
    }
    return False if False in said else True if True in said else None


def _plain(value: object) -> str:
    text = str(value).casefold()
    # A number keeps its sign and its point: -1 is not 1.
    return "".join(filter(str.isalnum, text)) if any(map(str.isalpha, text)) else text
