import random
import uuid
from collections import Counter
from contextlib import closing

import pytest

from e10agent.journal.quarantine import Quarantine
from e10agent.journal.schema import connect
from e10agent.journal.source_records import Rejected

LIMIT = 200
NO_STATE = "state '21.5' is not an E10 state"


def message(place, reason=NO_STATE, source="broker", time=0):
    return Rejected(time, source, place, reason, b"")


@pytest.fixture
def kept(tmp_path):
    """Each call starts from the table, as after a restart."""
    with closing(connect(tmp_path / "e10.db", create=True)) as connection:

        def store(messages, limit=LIMIT):
            added, deleted = Quarantine(connection).take(messages, limit)
            with connection:
                connection.execute("BEGIN")
                connection.executemany("DELETE FROM rejected WHERE seq = ?", [(seq,) for seq in deleted])
                rows = [(seq, *one) for seq, one in added.items()]
                connection.executemany("INSERT INTO rejected VALUES (?, ?, ?, ?, ?, ?)", rows)
            return [Rejected(*row[1:]) for row in connection.execute("SELECT * FROM rejected ORDER BY seq")]

        yield store


def random_name(number):
    return uuid.UUID(int=random.Random(number).getrandbits(128))


@pytest.mark.parametrize(
    "noise",
    [
        lambda n: message("e10/OVEN2/temperature"),
        lambda n: message("e10/KILN1/temperature"),
        lambda n: message("e10/KILN11"),
        lambda n: message(f"e10/OVEN2/{random_name(n)}"),
        lambda n: message(f"e10/KILN1/tag{n}"),
        lambda n: message(f"e10/sensor{n}"),
        lambda n: message(f"e10/{random_name(n)}"),
        lambda n: message(f"e10/KILN{n + 2}", f"the payload is not valid JSON: at character {n}"),
        lambda n: message("e10/KILN1", source="another broker"),
        lambda n: message(f"e10/\U0010ffff\0{n}"),
    ],
)
def test_noise_pushes_out_neither_earlier_nor_later_messages_of_another_topic(kept, noise):
    wanted = [message("e10/KILN1", time=time) for time in range(1, 11)]
    kept(wanted[:5])
    kept(map(noise, range(1000)))
    kept(wanted[5:])
    found = kept(map(noise, range(1000, 2000)))
    assert [one for one in found if one.time] == wanted
    assert len(found) == LIMIT and found[-1] == noise(1999)


def test_one_noisy_topic_leaves_the_messages_of_many_tools_with_like_names(kept):
    tools = [message(f"e10/ETCH{number}") for number in range(170)]
    assert kept([*tools, *[message("e10/OVEN2")] * 1000])[:170] == tools


def test_two_noisy_topics_share_the_store(kept):
    counts = Counter(one.place for one in kept([message("e10/A")] * 500 + [message("e10/B")] * 500))
    assert counts.total() == LIMIT and abs(counts["e10/A"] - counts["e10/B"]) <= 2


def test_the_latest_lines_of_a_log_stay_even_when_the_limit_is_lowered(kept):
    lines = [message(f"host.log:{line}") for line in range(500)]
    assert kept(lines[:-1]) == lines[-LIMIT - 1 : -1]
    assert kept(lines[-1:], limit=3) == lines[-3:]
