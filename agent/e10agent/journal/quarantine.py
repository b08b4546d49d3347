"""Chooses which rejected messages stay, so that one sender's noise does not push out another's messages.

At most `limit` messages are kept. When the store is full, a new one takes the place of the oldest message of
the noisiest sender. MQTT does not say who published a message, so senders are told apart by a key: the
source, the kind of mistake, and the topic. To find the noisiest, start with all keys, take the largest set
that goes on with the same character, and repeat until one key is left.

For example, the store has one message each on e10/KILN1 and on e10/OVEN2/t1 to e10/OVEN2/t999. After "e10/",
999 keys go on with "O" and one with "K". So a message of OVEN2 goes, although no topic has more than one.

That rule alone would let one topic take half of the store from many tools with like names. So a topic that
has over a tenth of the store replaces its own messages, rather than those of a topic that has fewer.

The daemon is the only writer of the table. It keeps the keys in memory, sorted, so a choice takes a few
binary searches and reads nothing from the disk.
"""

import re
import sqlite3
from bisect import bisect_left, insort
from collections import defaultdict, deque
from collections.abc import Iterable

from e10agent.config.quoting import without_quotes
from e10agent.journal.source_records import Rejected

# A source and one of its topics. For a source with no topics, the second is a file, a tool or a message type.
_Topic = tuple[str, str]

_LINE_OR_TIME = re.compile(r"(:\d+| at \d\S+)$")
_WORD = re.compile(r"\b[a-z]+\b")
# This ends each key, so that no key is a prefix of another.
_END = "\0"


class Quarantine:
    def __init__(self, connection: sqlite3.Connection) -> None:
        # For each message: its key, its row's `seq` and its topic. The list is sorted.
        self._sorted: list[tuple[str, int, _Topic]] = []
        # For each topic: the key and the `seq` of its messages, oldest first.
        self._by_topic: dict[_Topic, deque[tuple[str, int]]] = defaultdict(deque)
        self._last_seq = 0
        for seq, *words in connection.execute("SELECT seq, source, place, reason FROM rejected ORDER BY seq"):
            self._last_seq = seq
            self._add(*_key_and_topic(*words))

    def take(self, messages: Iterable[Rejected], limit: int) -> tuple[dict[int, Rejected], list[int]]:
        """Return the rows to insert by their `seq`, and the `seq` of the rows to delete."""
        added: dict[int, Rejected] = {}
        deleted = []
        for message in messages:
            key, topic = _key_and_topic(message.source, message.place, message.reason)
            while len(self._sorted) >= limit:
                seq = self._evict(topic, limit)
                if not added.pop(seq, None):
                    deleted.append(seq)
            self._last_seq += 1
            self._add(key, topic)
            added[self._last_seq] = message
        return added, deleted

    def _add(self, key: str, topic: _Topic) -> None:
        insort(self._sorted, (key, self._last_seq, topic))
        self._by_topic[topic].append((key, self._last_seq))

    def _evict(self, arriving: _Topic, limit: int) -> int:
        key, seq, topic = self._sorted[self._oldest_of_noisiest()]
        if len(own := self._by_topic.get(arriving, deque())) > max(limit // 10, len(self._by_topic[topic])):
            (key, seq), topic = own[0], arriving
        del self._sorted[bisect_left(self._sorted, (key, seq))]
        self._by_topic[topic].remove((key, seq))
        if not self._by_topic[topic]:
            del self._by_topic[topic]
        return seq

    def _oldest_of_noisiest(self) -> int:
        """Return the index in the sorted list of the noisiest sender's oldest message."""
        rows, among = self._sorted, range(len(self._sorted))
        while (first := rows[among[0]][0]) != (last := rows[among[-1]][0]):
            shared = next(index for index, character in enumerate(first) if character != last[index])
            start, branches = among.start, []
            while start < among.stop:
                following = first[:shared] + chr(ord(rows[start][0][shared]) + 1)
                branches.append(range(start, bisect_left(rows, (following,), start, among.stop)))
                start = branches[-1].stop
            among = max(branches, key=len)
        return among.start


def _key_and_topic(source: str, place: str, reason: str) -> tuple[str, _Topic]:
    place = _LINE_OR_TIME.sub("", place)
    kind = " ".join(_WORD.findall(without_quotes(reason))[:2])
    # One character for each byte, so that adding 1 to any character gives a valid character.
    key = f"{source}\n{kind}\n{place}".replace("\0", "").encode(errors="replace").decode("latin-1")
    return key + _END, (source, place)
