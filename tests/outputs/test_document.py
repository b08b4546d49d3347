"""The two printers of the document model."""

from itertools import cycle
from random import Random

from rich.cells import cell_len

from e10agent.outputs.document import terminal
from e10agent.outputs.document.charts import Axis, Chart, Series
from e10agent.outputs.document.html import as_page
from e10agent.outputs.document.model import Bullets, Document, Flag, Paragraphs, Table
from e10agent.outputs.document.terminal import as_text, blocks_as_text

MARKUP = "<b>[red]:smile:\x1b[2J蝕刻"
DOCUMENT = Document(
    MARKUP,
    [
        Paragraphs([MARKUP]),
        Chart(MARKUP, Axis("x"), Axis("y"), [Series(MARKUP, [(0, 0), (1, 1)])]),
        Table(MARKUP, [MARKUP], [[MARKUP]], note=MARKUP),
        Bullets(MARKUP, [MARKUP]),
    ],
)


def test_words_align_left_and_numbers_right_also_with_wide_letters():
    table = Table("Title", ["name", "n", "verdict"], [["蝕刻", "1", "met"], ["  a", "100", ""]], (0, -1))
    assert blocks_as_text([table]).split("\n") == [
        "Title",
        "  name    n  verdict",
        "  ----  ---  -------",
        "  蝕刻    1  met",
        "    a   100",
    ]


def test_users_text_is_neither_markup_nor_a_terminal_command():
    text = as_text(DOCUMENT)
    assert "\x1b" not in text and text.count("<b>[red]:smile:\\x1b[2J蝕刻") == 8


def test_the_page_holds_the_chart_and_escapes_text():
    page = as_page(DOCUMENT)
    assert page.count("<svg") == 1 and "<b>" not in page and "\x1b" not in page
    assert page.isascii() and "&#34645;" in page


def test_the_environment_does_not_change_the_text(monkeypatch):
    expected = as_text(DOCUMENT)
    for name, value in {"COLUMNS": "20", "FORCE_COLOR": "1", "TERM": "dumb"}.items():
        monkeypatch.setenv(name, value)
    assert as_text(DOCUMENT) == expected


def test_a_long_name_is_wrapped_and_the_numbers_beside_it_stay_whole():
    table = Table("Wide", ["Entity", *["Some hours"] * 8], [["x" * 150, *["1,234.5"] * 8]])
    text = blocks_as_text([table])
    assert max(map(cell_len, text.split("\n"))) <= 100
    assert (text.count("x"), text.count("1,234.5")) == (150, 8)


def test_a_number_stays_on_the_line_of_its_unit():
    assert blocks_as_text([Paragraphs(["x" * 94 + " 432.6 h."])]) == "x" * 94 + "\n432.6 h."


def test_only_a_multiline_list_breaks_at_a_newline():
    lists = [Bullets("A", ["one\ntwo"], multiline=True), Bullets("B", ["one\ntwo"])]
    assert blocks_as_text(lists) == "A\n  - one\n    two\n\nB\n  - one\\ntwo"
    page = as_page(Document("", lists))
    assert "<li>one<br>two</li>" in page and "<li>one\\ntwo</li>" in page


def test_an_empty_table_or_list_is_left_out():
    document = Document("Title", [Table("Nothing", ["a"], []), Bullets("Nothing", [])])
    assert as_text(document) == "Title" and "Nothing" not in as_page(document)


def test_a_users_word_is_not_taken_for_a_flag():
    page = as_page(Document("", [Table("T", ["a", "b", "c"], [["x", "ALARM", Flag("MISSED")]], (0, 1, 2))]))
    assert '<td>ALARM</td><td><span class="flag bad">Missed</span></td>' in page


def test_a_table_that_fits_has_the_same_lines_as_rich_would_give(monkeypatch):
    random, words = Random(1), ["", "-", "1,234.5 h", "  MTBF on uptime", "蝕刻 01", "e\u0301", "x" * 25]
    tables = []
    for _ in range(100):
        columns = random.randint(1, 9)
        header = random.choices(["", "Entity", "Lower h", "Productive failures %"], k=columns)
        rows = [[random.choice(words), *random.choices(words[:3], k=columns - 1)] for _ in range(3)]
        tables.append(Table("T", header, rows, (0, -1)))
    padded = blocks_as_text(tables)
    # The printer asks twice for each table. If the second answer is no, it uses `rich.table`.
    fits, is_first_question = terminal._fits, cycle((True, False))
    monkeypatch.setattr(terminal, "_fits", lambda widths: next(is_first_question) and fits(widths))
    assert blocks_as_text(tables) == padded
