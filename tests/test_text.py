import pytest

from e10agent.errors import UserError
from e10agent.text import decode, printable


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_read_without_remark(encoding, capsys):
    assert decode("group: Ätzen 蝕刻\n".encode(encoding), "e10.yaml") == "group: Ätzen 蝕刻\n"
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Überhitzung, 92 °C, 5 µm, fuite d’hélium"),
        ("cp1250", "Błąd próżni"),
        ("cp1251", "Отказ насоса"),
        ("gb18030", "真空泄漏"),
        ("cp950", "機械手臂故障"),
        ("cp932", "搬送エラー"),
        ("cp949", "진공 누설"),
    ],
)
def test_a_code_page_is_recognised_from_a_few_words_and_named(encoding, words, capsys):
    assert decode(f"reason: {words}\n".encode(encoding), "e10.yaml") == f"reason: {words}\n"
    assert f"e10.yaml: read as {encoding}" in capsys.readouterr().err


def test_words_that_fit_several_code_pages_are_refused_unless_in_a_comment():
    with pytest.raises(UserError, match=r"could be .* or cp949; save"):
        decode("group: 챔버\n".encode("cp949"), "e10.yaml")
    assert decode("group: etch # 챔버\n".encode("cp949"), "e10.yaml").startswith("group: etch #")


def test_korean_is_not_taken_for_cyrillic_with_signs_in_it():
    with pytest.raises(UserError, match="cp949"):
        decode("group: 깥램작 잭구\n".encode("cp949"), "e10.yaml")


@pytest.mark.parametrize(
    "data", ["a: Größe\n".encode() + "b: é\n".encode("cp1252"), "a: 1\nb: 2".encode("utf-16")[:-1]]
)
def test_damaged_unicode_is_named_by_line(data):
    with pytest.raises(UserError, match=r"e10\.yaml:2: "):
        decode(data, "e10.yaml")


def test_pasted_text_is_tidied_and_keeps_its_line_numbers():
    assert decode("```yaml\ngroup:\xa0A\u0308\n```\n".encode(), "e10.yaml") == "\ngroup: Ä\n\n"


def test_control_characters_are_printed_as_escapes():
    assert printable("é\x1b[2J\n") == "é\\x1b[2J\\n"
