"""The filter for resent messages. The sources' tests cover each protocol's signs of a resend."""

from e10agent.mapping.resends import NO_NUMBER, Fingerprint, ResendFilter

WAFER, ALARM = 100, 200


def test_a_repeat_needs_the_same_content_and_the_same_number():
    resends = ResendFilter([Fingerprint(WAFER, number=0), Fingerprint(ALARM)])
    assert resends.is_repeat(Fingerprint(WAFER, number=0))
    assert not resends.is_repeat(Fingerprint(WAFER, number=1))
    assert not resends.is_repeat(Fingerprint(ALARM, number=0))
    assert not resends.is_repeat(Fingerprint(ALARM))


def test_an_expected_message_matches_once_and_only_under_its_number():
    resends = ResendFilter([])
    resends.expect([Fingerprint(WAFER, number=41), Fingerprint(WAFER, number=42)])
    tries = [(WAFER, NO_NUMBER), (ALARM, 41), (WAFER, 41), (WAFER, 41), (None, 42)]
    assert [resends.take_expected(*one) for one in tries] == [False, False, True, False, True]
    assert not resends.expects_any


def test_renumbered_messages_match_by_content_as_often_as_they_were_expected():
    resends = ResendFilter([])
    resends.expect([Fingerprint(WAFER, number=41), Fingerprint(WAFER, number=42)], renumbered=True)
    assert [resends.take_expected(WAFER) for _ in range(3)] == [True, True, False]


def test_a_data_id_that_several_messages_share_is_not_unique():
    shared, own = Fingerprint(WAFER, 7, 70), Fingerprint(WAFER, 8, 80)
    resends = ResendFilter([shared, shared, own, Fingerprint(WAFER)])
    assert [resends.has_unique_data_id(one) for one in resends.recent] == [False, False, True, False]


def test_the_callers_list_holds_the_latest_messages_up_to_the_limit():
    stored = []
    resends = ResendFilter(stored, limit=2)
    for number in range(3):
        resends.remember(Fingerprint(WAFER, number=number))
    assert [seen.number for seen in stored] == [1, 2]
