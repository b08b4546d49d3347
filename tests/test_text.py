import io

import pytest

from e10agent.errors import UserError
from e10agent.text import decode, find_encoding, printable

ASCII_ROWS = "ETCH01,2026-01-05 08:00:00,PRD,\n"


def encoding_of(data, given=None):
    return find_encoding(io.BytesIO(data), "log.csv", "use --encoding", given)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_read_without_a_note(encoding, capsys):
    assert decode("group: Ätzen 蝕刻\n".encode(encoding), "e10.yaml") == "group: Ätzen 蝕刻\n"
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Überhitzung, 92 °C, 5 µm, fuite d’hélium"),
        ("cp1250", "Błąd próżni"),
        ("cp1251", "Отказ насоса"),
        ("gb18030", "真空泄漏"),
        ("big5hkscs", "機械手臂故障"),
        ("cp932", "搬送エラー"),
        ("cp949", "진공 누설"),
    ],
)
def test_a_code_page_is_recognised_from_a_few_words_and_named(encoding, words, capsys):
    assert decode(f"reason: {words}\n".encode(encoding), "e10.yaml") == f"reason: {words}\n"
    assert f"e10.yaml: read as {encoding}" in capsys.readouterr().err


def test_a_code_page_that_only_comments_use_needs_no_note(capsys):
    assert decode("group: etch # Ätzen\n".encode("cp1252"), "e10.yaml") == "group: etch # Ätzen\n"
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("rows_before", [0, 100, 100_000])
@pytest.mark.parametrize("reason", ["Größe", "Manutenção", "Señal", "Velocità", "Strømbrudd", "5 µm", "José"])
def test_one_accented_cell_is_enough_wherever_it_is(rows_before, reason):
    text = ASCII_ROWS * rows_before + f"A,2026-01-06,UDT,{reason}"
    assert encoding_of(text.encode()) == ("utf-8", "")
    name, example = encoding_of(text.encode("cp1252"))
    assert (reason.encode("cp1252").decode(name), example) == (reason, reason.split()[-1])


@pytest.mark.parametrize("padding", range(3))
def test_a_long_utf8_file_is_not_judged_by_half_a_character(padding):
    assert encoding_of(("x" * padding + "蝕刻真空," * 300_000).encode()).name == "utf-8"


def test_colour_codes_and_padding_do_not_make_a_file_binary():
    assert encoding_of("\x1b[0m A,Größe\0\0\0\n".encode("cp1252")).name == "cp1252"


def test_a_given_encoding_is_used_unless_the_file_has_a_byte_order_mark():
    assert encoding_of("A,Отказ насоса\n".encode("cp1251"), "cp1251") == ("cp1251", "")
    for marked in ("utf-8-sig", "utf-16", "utf-32"):
        assert encoding_of("A,Отказ насоса\n".encode(marked), "cp1251").name == marked


@pytest.mark.parametrize(
    ("data", "given", "problem"),
    [
        (
            "a,Größe\n".encode() + "b,é\n".encode("cp1252"),
            None,
            "is not UTF-8, but other text in the file is",
        ),
        ("a,Größe\nb,蝕".encode()[:-1], None, "is not UTF-8, but other text in the file is"),
        (b"\xef\xbb\xbfa,b\n" + "c,é à ü ö\n".encode("cp1252"), None, "is not UTF-8, but other text"),
        ("a,1\nb,2".encode("utf-16")[:-1], None, "is not utf-16 text"),
        ("a,1\nb,é\n".encode("cp1252"), "utf-8", "is not utf-8 text"),
        (b"a,1\nb,\x81\n", "cp1252", "is not cp1252 text"),
    ],
)
def test_bytes_that_do_not_fit_are_refused_with_their_line(data, given, problem):
    with pytest.raises(UserError, match=rf"log\.csv:2: this line {problem}.*; use --encoding"):
        encoding_of(data, given)


def test_damage_far_behind_the_sample_is_refused_with_its_line():
    with pytest.raises(UserError, match=r"log\.csv:100002: this line is not utf-8 text"):
        encoding_of(f"A,Größe\n{ASCII_ROWS * 100_000}".encode() + b"B,\xe9\n")


def test_pasted_text_is_tidied_and_keeps_its_line_numbers():
    assert decode("```yaml\ngroup:\xa0A\u0308\n```\n".encode(), "e10.yaml") == "\ngroup: Ä\n\n"


def test_control_characters_are_printed_as_escapes():
    assert printable("é\x1b[2J\n") == "é\\x1b[2J\\n"
