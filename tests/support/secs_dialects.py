"""The same three state changes, across midnight, in the log formats of many hosts."""

import struct

from e10agent.times import format_time
from support.secs import encode

STORY = [
    ("2026-01-05T08:00:00Z", "productive"),
    ("2026-01-05T23:59:58Z", "unscheduled_downtime"),
    ("2026-01-06T00:00:03Z", "standby"),
]
REASON = "AB CD 12 leak & 01 03"


def told(events):
    assert {event.reason for event in events} <= {REASON}
    return [(format_time(event.time), event.state) for event in events]


def sml(item):
    if isinstance(item, list):
        return f"<L [{len(item)}]\n{''.join(map(sml, item))}>\n"
    return f'<A "{item}">\n' if isinstance(item, str) else f"<U4 {item}>\n"


def indented(item, of_list, of_value, depth=1):
    if isinstance(item, list):
        members = (indented(member, of_list, of_value, depth + 1) for member in item)
        return f"{'  ' * depth}{of_list.format(len(item))}\n{''.join(members)}"
    parts = ("A", len(item), f'"{item}"') if isinstance(item, str) else ("U4", 1, item)
    return f"{'  ' * depth}{of_value.format(*parts)}\n"


def labelled(item, quote):
    if isinstance(item, list):
        return f"<L,{len(item)} [Some list]\n{''.join(labelled(member, quote) for member in item)}>\n"
    return f"<A,{len(item)} {quote}{item}{quote} [V]>\n" if isinstance(item, str) else f"<U4,1 {item} [ID]>\n"


def twelve(time, morning, afternoon):
    """Write a 12-hour time. `morning` and `afternoon` are formats with a `{}` for the time."""
    return (afternoon if time > "12" else morning).format(f"{(int(time[:2]) - 1) % 12 + 1}{time[2:]}")


def packed(text):
    return text.replace("-", "").replace(":", "")


def xml(item):
    if isinstance(item, list):
        return f'<LST length="{len(item)}">\n{"".join(map(xml, item))}</LST>\n'
    return f"<ASC>{item.replace('&', '&amp;')}</ASC>" if isinstance(item, str) else f"<UI4>{item}</UI4>"


def frame(number, item, kind=b"\x86\x0b"):
    body = encode(item)
    return struct.pack(">IH2sHI", 10 + len(body), 1, kind, 0, number) + body


def rows(data, lead="", width=16):
    def row(at):
        part = data[at : at + width]
        shown = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in part)
        return f"{lead}{at:04x}  {part.hex(' ').upper():47}  {shown}\n"

    return "".join(map(row, range(0, len(data), width)))


def message(time, number, item):
    return (
        f'<SECSMessage s="6" f="11" direction="E to H" replyBit="true"\n txid="{number}" time="{time}">\n'
        f"<Header>{frame(number, item)[4:14].hex()}</Header><SECSData>{xml(item)}</SECSData></SECSMessage>\n"
    )


ACK = b"\x21\x01\x00"
# Each is a function of the day, the time of day, the message's number and its item.
STORY_DIALECTS = {
    "reply in quotes": lambda d, t, n, i: (
        f"{d} {t} S6F11:'S6F11' W\n{sml(i)}{d} {t} S6F11:'S6F12'\n<B 00>\n.\n"
    ),
    "reply by its code": lambda d, t, n, i: f"{d} {t} S6F11 W\n{sml(i)}{d} {t} answered S6F11\n<B 00>\n.\n",
    "indentation and sizes": lambda d, t, n, i: f"{d} {t} S6F11 W\n{indented(i, '<L [{}]>', '<{} [{}] {}>')}",
    "indentation alone": lambda d, t, n, i: f"{d} {t} S6F11 W\n{indented(i, '<L>', '<{0} {2}>')}",
    "no brackets": lambda d, t, n, i: f"{d} {t} S6F11 W\n{indented(i, 'L[{}]', '{}[{}] {}')}",
    "date in the name": lambda d, t, n, i: f"{t}:000 S6F11 W\n{sml(i)}.\n",
    "date on a line of its own": lambda d, t, n, i: f"== {d} ==\n[INFO] {t} received\nS6F11 W\n{sml(i)}.\n",
    "date on other lines": lambda d, t, n, i: (
        f"{d} 00:05:00 tick\nelapsed 00:00:00\nRX {t} S6F11 W\n{sml(i)}"
    ),
    "a batch's time first": lambda d, t, n, i: f"{d} {t[:-1]}9 [t:36]Secs:{t} S6F11 [E->H, {n}]\n{sml(i)}",
    "time after the name": lambda d, t, n, i: f"{d} 00:00:01 tick\nS6F11 W\nTime: {d} {t}\n{sml(i)}.\n",
    "labels": lambda d, t, n, i: f"{d} {t} S6,F11 W\n{labelled(i, '')}",
    "labels and quotes": lambda d, t, n, i: f"{d} {t} S06_F11 W\n{labelled(i, chr(39))}",
    "colours": lambda d, t, n, i: f"\x1b[32m{d} {t}\x1b[0m \x1b[1;34mS6F11 W\n{sml(i)}.\x1b[0m\n",
    "am and pm": lambda d, t, n, i: f"{d} {twelve(t, '{} am', '{} p.m.')} S6F11 W\n{sml(i)}.\n",
    "Chinese halves": lambda d, t, n, i: f"{d} {twelve(t, '{} 上午', '下午 {}')} S6F11 W\n{sml(i)}.\n",
    "Korean halves": lambda d, t, n, i: f"[{twelve(t, '오전 {}', '오후 {}')}] S6F11 W\n{sml(i)}.\n",
    "a time with no colons": lambda d, t, n, i: f"[{packed(d + t)}000] S6F11 W\n{sml(i)}.\n",
    "a time with dots": lambda d, t, n, i: f"{d} {t.replace(':', '.')}.000 S6F11 W\n{sml(i)}.\n",
    "blocks among a driver's chatter": lambda d, t, n, i: "".join(
        f"{packed(d)}:{packed(t)}:etch:{line}\n"
        for line in (
            f"|<-BLK [4a 80 01 86 0b 80 01 00 00 00 {n} {encode(i).hex(' ')} 0c 1f ]",
            f"|Received S6F11 (Device 1) (TID=0x{n})",
            "list 'S6F11' = {",
            "};",
            f"|->BLK [0d 00 01 06 0c 80 01 00 00 00 {n} 21 01 00 01 90 ]",
        )
    ),
    "twice": lambda d, t, n, i: f"{d} {t}.000 queued S6F11 W\n{sml(i)}{d} {t}.004 written S6F11 W\n{sml(i)}",
    "frames on a line": lambda d, t, n, i: f"{d} {t} IN S6F11 {frame(n, i).hex(' ')}\n",
    "frames with no spaces": lambda d, t, n, i: f"{d} {t} len 70 {frame(n, i).hex()}\n",
    "frames with dashes": lambda d, t, n, i: (
        f"{d} {t} {(frame(0, ACK, bytes((1, 2))) + frame(n, i)).hex('-')}\n"
    ),
    "frames with 0x": lambda d, t, n, i: f"{d} {t} {', '.join(f'{byte:#04x}' for byte in frame(n, i))}\n",
    "rows": lambda d, t, n, i: (
        f"{d} {t} received\n{rows(frame(n, i))}{d} {t} sent\n{rows(frame(n, ACK, bytes((6, 12))))}"
    ),
    "short rows": lambda d, t, n, i: f"{d} {t} S6F11 W\n{rows(frame(n, i), width=8)}",
    "rows with times": lambda d, t, n, i: rows(frame(n, i), f"{d} {t} DEBUG "),
    "header, then body": lambda d, t, n, i: (
        f"{d} {t} {frame(n, i)[4:14].hex(' ')}\ndata {encode(i).hex(' ')}\n"
    ),
    "body alone": lambda d, t, n, i: f"{d} {t} S6F11 W\n{rows(encode(i))}",
    "SECS-I": lambda d, t, n, i: f"{d} {t} 4a 80 01 86 0b 80 01 00 00 00 {n} {encode(i).hex(' ')} 0c 1f\n",
    "rows, then SML": lambda d, t, n, i: f"{d} {t}\n{rows(frame(n, i))}{d} {t}.002 S6F11 W\n{sml(i)}.\n",
    "SML, then rows": lambda d, t, n, i: f"{d} {t} S6F11 W\n{sml(i)}.\n{rows(frame(n, i))}",
    "the first row, then SML": lambda d, t, n, i: f"{d} {t}\n{rows(frame(n, i)[:16])}S6F11 W\n{sml(i)}.\n",
    "XML": lambda d, t, n, i: f"<Comment>S6F11 W</Comment>\n{message(f'{d}T{t}Z', n, i)}",
    "XML on one line": lambda d, t, n, i: (
        message(f"{d}T{t}Z", n, i).replace("\n", "").replace("<", "<m:").replace("<m:/", "</m:")
    ),
}


def story_in(dialect):
    text = "".join(
        STORY_DIALECTS[dialect](time[:10], time[11:19], number, [number, 100, [[7, [state, REASON]]]])
        for number, (time, state) in enumerate(STORY, 10)
    )
    start = '<?xml version="1.0"?>\n<SECSMessageScenario xmlns="urn:semi-org:xsd.SMN">\n'
    return f"{start}{text}</SECSMessageScenario>\n" if dialect.startswith("XML") else text
