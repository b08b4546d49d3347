import math
from random import Random

import pytest

from e10agent.outputs.document import formats
from e10agent.times import DAY, HOUR, MINUTE


@pytest.mark.parametrize(
    ("ratio", "text"), [(1, "100.0%"), (0.99999, ">99.9%"), (0.00001, "<0.1%"), (0, "0.0%"), (None, "-")]
)
def test_a_short_outage_is_not_rounded_away(ratio, text):
    assert formats.percent(ratio) == text


@pytest.mark.parametrize("decimals", range(4))
def test_a_share_between_0_and_1_is_never_printed_as_0_or_100_per_cent(decimals):
    random, half_step = Random(decimals), 10**-decimals / 200
    near_half_step = [half_step, math.nextafter(half_step, 0), math.nextafter(half_step, 1)]
    for small in (*near_half_step, *(10 ** random.uniform(-10, -1) for _ in range(2000))):
        for ratio in (small, 1 - small):
            assert float(formats.percent(ratio, "", decimals).lstrip("<>")) not in (0, 100), ratio


def test_one_in_two_hundred_is_not_a_share_of_zero():
    assert [formats.share(part, 200) for part in (0, 1, 199, 200)] == ["0%", "<1%", ">99%", "100%"]


def test_the_error_of_a_floating_point_sum_is_not_an_outage():
    assert (formats.percent(sum([0.1] * 9) + 0.1), formats.percent(0.1 + 0.2 - 0.3)) == ("100.0%", "0.0%")


def test_a_probability_from_a_model_is_never_certain():
    assert [formats.probability(ratio) for ratio in (0.0, 0.98778, 1.0)] == ["<0.001%", "98.778%", ">99.999%"]


def test_the_precise_formats_tell_close_choices_apart():
    assert [formats.precise_percent(ratio) for ratio in (0.96537, 0.96213, 0.99996)] == [
        *("96.54%", "96.21%", ">99.99%")
    ]
    assert [formats.precise_hours(hours * HOUR) for hours in (1151.293, 79.977, 1.0876, 0.05345, 0)] == [
        *("1,151.29 h", "79.98 h", "1.088 h", "0.05345 h", "0.00 h")
    ]


@pytest.mark.parametrize(
    ("ratio", "text"), [(0.025, "+2.5%"), (-0.458, "-45.8%"), (1e-6, "<0.1%"), (-1e-6, "<0.1%"), (0, "0.0%")]
)
def test_a_change_has_a_sign_unless_it_is_too_small_to_show(ratio, text):
    assert formats.change(ratio) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234.5, "1,234"), (123.44, "123.4"), (1.234, "1.23"), (7, "7"), (-1e-5, ">-0.001"), (1e80, "1e+80")],
)
def test_a_number_gets_decimals_that_suit_its_size(value, text):
    assert formats.number(value) == text


def test_a_small_rate_keeps_its_digits():
    assert formats.significant(0.00064583) == "0.0006458"


def test_a_second_is_a_small_part_of_an_hour_and_not_zero():
    assert [formats.hours(seconds) for seconds in (0, 1, 36)] == ["0 h", "<0.001 h", "0.010 h"]


@pytest.mark.parametrize(
    ("duration", "text"),
    [(10 * DAY, "10 d"), (55.36 * HOUR, "55.36 h"), (45 * MINUTE, "45 min"), (0, "0 s")],
)
def test_a_duration_gets_a_unit_that_suits_it(duration, text):
    assert formats.duration_text(duration) == text


@pytest.mark.parametrize("value", [None, math.nan, math.inf])
def test_an_undefined_value_is_a_dash_in_every_format(value):
    for name in ("number", "significant", "percent", "hours", "in_hours", "precise_hours", "duration_text"):
        assert getattr(formats, name)(value) == "-", name
