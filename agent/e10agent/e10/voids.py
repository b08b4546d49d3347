"""Voiding events. They stay in the entries, marked as void, so that their repeats are void too."""

from dataclasses import replace

from e10agent.e10.entries import Entries
from e10agent.e10.event_content import OPENS, fingerprint
from e10agent.e10.events import Event


def void(entries: Entries, order: Event) -> None:
    instant = entries.instant(order.time)
    identities, contents = entries.identities, entries.contents
    targets = {
        identities[index]
        for index in instant
        if contents[index].is_data
        and order.state in (None, contents[index].state)
        and (not order.key or identities[index] == fingerprint(order.key))
    }
    doomed = [index for index in instant if identities[index] in targets]
    doomed += [identities.index(~identities[index]) for index in doomed if contents[index].kind == OPENS]
    for index in doomed:
        entries.rewrite(index, replace(contents[index], void=True))
