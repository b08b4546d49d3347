import random
import subprocess

import pytest

from e10agent.protocols.pcap.formats import Decoder, Layout, is_capture
from e10agent.protocols.pcap.segments import Segments, name_of
from support.captures import LINKS, Wire, ethernet, ip_packet, pcap, pcapng
from support.processes import program


def traffic(**ends):
    wire = Wire(**ends).open()
    wire.report(1.000001, "PRD")
    wire.close(2)
    return wire.sent


def expected(sent):
    def named(end):
        return ("[{}]:{}" if ":" in end[0] else "{}:{}").format(*end)

    return [(one.time, named(one.sender), named(one.receiver), *one[3:]) for one in sent]


def read(data, step=2**20):
    decoder, segments = Decoder(Layout()), Segments()
    packets = [one for start in range(0, len(data), step) for one in decoder.feed(data[start : start + step])]
    found = [(time, segments.of(link_type, data)) for time, link_type, data in packets]
    rows = [(time, *map(name_of, one[:2]), *one[2:]) for time, one in found if one]
    return rows, decoder, segments


@pytest.mark.parametrize("ends", [{}, {"tool": ("fd00::17", 5000), "host": ("fd00::2", 40001)}])
@pytest.mark.parametrize("link", LINKS)
def test_every_link_layer_gives_the_same_segments(link, ends):
    sent = traffic(**ends)
    rows, _, segments = read(pcap(sent, link))
    assert rows == expected(sent)
    assert not segments.troubles


@pytest.mark.parametrize("step", [1, 7, 2**20])
@pytest.mark.parametrize("order", "<>")
def test_formats_are_read_as_they_are_written_and_joined(order, step):
    sent = traffic()
    files = [pcap(sent, order=order), pcapng(sent, list(LINKS), order), pcap(sent, "cooked", order, True)]
    assert all(map(is_capture, files))
    rows, decoder, _ = read(b"".join([*files, files[1], files[1]]), step)
    assert rows == expected(sent) * 5
    assert (decoder.damage, decoder.unfinished_bytes) == (None, 0)


def test_tshark_reads_the_made_up_packets_alike(tmp_path):
    sent = traffic() * 2
    (path := tmp_path / "all.pcapng").write_bytes(pcapng(sent, list(LINKS)))
    command = [
        program("tshark"),
        "-n",
        "-r",
        path,
        "-Tfields",
        "-eframe.time_epoch",
        "-etcp.seq_raw",
        "-etcp.len",
    ]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    theirs = [tuple(int(cell.replace(".", "")) for cell in line.split()) for line in lines]
    assert theirs == [(row[0] * 1000, row[3], len(row[6])) for row in read(path.read_bytes())[0]]


def test_tcp_options_and_a_length_left_to_the_network_card():
    sent = traffic()[4]
    packet = ip_packet(sent, options=b"\x01" * 12)
    for data in (packet, packet[:2] + bytes(2) + packet[4:]):
        assert Segments().of(1, ethernet(data))[-1] == sent.data


def test_packets_that_may_hide_bytes_are_counted_by_cause():
    sent = traffic()
    rows, _, segments = read(pcap(sent, snap=70))
    assert [row[6] for row in rows] == [one.data[:16] for one in sent]
    packet = ip_packet(sent[4])
    assert segments.of(1, ethernet(packet[:6] + b"\x00\x10" + packet[8:])) is None
    assert segments.of(127, packet) is None
    assert [(count, words.split(",")[0]) for words, count in segments.troubles.items()] == [
        (2, "cut short by the snap length; capture with -s 0"),
        (1, "in IP fragments"),
        (1, "of link type 127"),
    ]


@pytest.mark.parametrize("write", [pcap, pcapng])
def test_packets_before_a_damaged_part_are_kept(write):
    sent = traffic()
    whole = write(sent[:5])
    rows, decoder, _ = read(whole + b"\xff" * 100 + write(sent[5:]))
    assert rows == expected(sent[:5])
    assert decoder.damage.startswith(f"damaged at byte {len(whole):,}: ")


def test_a_changed_byte_never_causes_an_exception():
    rng, six = random.Random(1), {"tool": ("fd00::17", 5000), "host": ("fd00::2", 40001)}
    files = [pcapng(traffic() + traffic(**six), list(LINKS)), pcap(traffic(), "erspan")]
    outcomes = set()
    for _ in range(1500):
        data = bytearray(rng.choice(files))
        for _ in range(4):
            data[rng.randrange(len(data))] = rng.choice((0, 255, 43, 44, 47, rng.randrange(256)))
        outcomes.add(read(bytes(data))[1].damage is None)
    assert outcomes == {True, False}
