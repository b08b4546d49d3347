"""Voiding events. They stay in the entries, marked as void, so that their repeats are void too."""

from dataclasses import replace

from e10agent.e10.entries import Entries
from e10agent.e10.event_content import OPENS, fingerprint
from e10agent.e10.events import Event


def void(entries: Entries, void_event: Event) -> None:
    instant = entries.instant(void_event.time)
    identities, contents = entries.identities, entries.contents
    targets = {
        identities[index]
        for index in instant
        if contents[index].is_data
        and void_event.state in (None, contents[index].state)
        and (not void_event.key or identities[index] == fingerprint(void_event.key))
    }
    voided = [index for index in instant if identities[index] in targets]
    voided += [identities.index(~identities[index]) for index in voided if contents[index].kind == OPENS]
    for index in voided:
        entries.rewrite(index, replace(contents[index], void=True))
