"""The stage that replaces a live source's samples with the states that are derived from them.

It keeps one `Follower` for each entity and profile. Events that are not samples pass straight through.

Invariants:

- A follower's memory is stored in the same transaction as the source's events. So it is on disk when the
  message is acknowledged.
- While the source is down, samples are *held*, because it is not known yet whether the remembered values are
  still true. `up` decides that, and then releases the samples.

For example, the green lamp was on when the connection broke, and the backlog brings "red is off". If the
source comes up with `nothing_missed`, green is still on, and the tool is productive. Otherwise the value of
green is forgotten, and the tool is unknown until green is sent again.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache

import orjson
from pydantic import TypeAdapter, ValidationError

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.e10.events import EntityKey, Event, Kind, entity_name
from e10agent.mapping.signals.batch import note_contact_event
from e10agent.mapping.signals.follower import Follower, Saved
from e10agent.mapping.signals.rules import Rules
from e10agent.mapping.signals.samples import POLLED, Sample, content_of, counts_of, is_sample
from e10agent.sources.contract import KeepingLink, Receipt
from e10agent.sources.stages import Stage

# How many samples of an entity can be held. With more, the entity's old values are forgotten.
MAX_HELD = 2000

# A tool, a module and a profile.
_Key = tuple[str, str, str]


@cache
def _saved() -> TypeAdapter[Saved]:
    return TypeAdapter(Saved)


def kept_signals(link: KeepingLink) -> dict[str, str]:
    """Return the followers' stored memories. Only their names are JSON lists."""
    return {name: text for name, text in link.kept.items() if name.startswith("[")}


class SignalLink(Stage):
    TICK_SECONDS = 0.25

    def __init__(self, link: KeepingLink, config: Config, profiles: Iterable[str]) -> None:
        super().__init__(link)
        self._link, self._config = link, config
        self._rules = {name: Rules(config.profile(name)) for name in profiles}
        self._most_followers = config.entity_limit
        self._followers: dict[_Key, Follower] = {}
        # The followers whose old values are already forgotten, so that their samples need not be held.
        self._released: set[_Key] = set()
        self._is_up = self._is_behind = False

    def load(self) -> None:
        self._followers, self._released, self._is_up = {}, set(), False
        for name, text in kept_signals(self._link).items():
            key = tool, module, profile = tuple(orjson.loads(name))
            try:
                saved = _saved().validate_json(text)
            except ValidationError:
                saved = None
            if saved and profile in self._rules:
                if events := self._add(key, saved).adopt_rules(self._link.last_contact or 0):
                    self._store({key: events})
            else:
                self._link.keep(name, None)
                self._link.lose(tool, module, "its signals are forgotten", since=self._link.last_contact or 0)

    def tick(self, time: int) -> None:
        if self._link.listening_since is not None:
            self._forecast(time, is_final=False)

    def stop(self) -> None:
        if self._link.is_up:
            self._forecast(now(), is_final=True)

    def submit(self, events: Sequence[Event], cursor: str | None = None) -> Receipt:
        passed: list[Event] = []
        touched: list[_Key] = []
        by_contact_events: dict[_Key, list[Event]] = {}
        for event in events:
            if not is_sample(event):
                passed.append(event)
                for key in self._selected(*event[:2]) if event.kind is not Kind.STATE else ():
                    by_contact_events.setdefault(key, []).extend(self._contact_event(key, event))
            elif not self._config.only_listed_tools or event.tool in self._config.tools:
                passed += counts_of(event)
                touched += self._hold(event)
        news = {
            key: by_contact_events.get(key, []) + self._release(key)
            for key in dict.fromkeys([*touched, *by_contact_events])
        }
        return self._store(news, passed, cursor)

    def up(self, *, nothing_missed: bool = False, but: Collection[EntityKey] = ()) -> None:
        if not self._is_up:
            doubted, self._is_up = set(but), True
            for key, follower in self._followers.items():
                if key not in self._released and (not nothing_missed or key[:2] in doubted):
                    follower.saved.held.insert(0, Sample(self._link.last_contact or 0, None))
            self._released.clear()
            self._store({key: self._release(key) for key, one in self._followers.items() if one.saved.held})
        self._link.up(nothing_missed=nothing_missed, but=but)

    def down(self, reason: str) -> None:
        if self._link.is_up:
            self._forecast(self._link.last_contact or 0, is_final=True)
        self._is_up = False
        self._link.down(reason)

    def lose(self, tool: str | None, module: str | None, why: str, *, since: int | None = None) -> Receipt:
        if keys := self._selected(tool, module):
            for key in keys:
                self._followers[key].saved.held.append(
                    Sample(now() if since is None else min(since, now()), None)
                )
            self._store({key: self._release(key) for key in keys})
        return self._link.lose(tool, module, why, since=since)

    async def room(self) -> None:
        # While the source waits for the disk, its silence says nothing.
        self._is_behind = True
        try:
            await self._link.room()
        finally:
            self._is_behind = False

    def _forecast(self, time: int, *, is_final: bool) -> None:
        """Store the states that only the passing of time suggests."""
        if self._is_up and not self._is_behind:
            due = ((key, one) for key, one in self._followers.items() if one.is_open)
            if news := {
                key: events for key, one in due if (events := one.update_forecast(time, is_final=is_final))
            }:
                self._store(news)

    def _add(self, key: _Key, saved: Saved) -> Follower:
        tool, module, profile = key
        blank = Event(
            tool, module, 0, source=self._link.name, mes=self._config.profile(profile).role == "mes"
        )

        def warn(doubt: str) -> None:
            self._link.unmatched("signal", f"{entity_name(tool, module)}: {doubt}")

        stale_after = self._config.settings_of(tool).stale_after
        follower = self._followers[key] = Follower(saved, self._rules[profile], blank, stale_after, warn)
        return follower

    def _hold(self, event: Event) -> list[_Key]:
        profile, readings = content_of(event.key)
        key, rules = (event.tool, event.module, profile), self._rules[profile]
        if key not in self._followers and len(self._followers) >= self._most_followers:
            self._link.reject(
                orjson.dumps(readings), "its entity would pass `limits.discovered_entities`", key[0]
            )
            return []
        follower = self._followers.get(key) or self._add(key, Saved(rules.checksum, rules.places))
        since = 0 if event.note in ("", POLLED) else self._link.last_contact or 0
        follower.saved.held.append(Sample.of(event, readings, since))
        return [key]

    def _contact_event(self, key: _Key, contact_event: Event) -> list[Event]:
        """Pass on a loss, a regain or a void from the source. These are dated like the samples."""
        follower = self._followers[key]
        saved, follower.is_open = follower.saved, True
        if contact_event.kind is Kind.VOID:
            return follower.start_again()
        if (
            contact_event.kind is Kind.LOST
            or Sample(contact_event.time, None, contact_event.key) in saved.held
        ):
            note_contact_event(saved.held, contact_event)
        else:
            note_contact_event(saved.waiting, contact_event)
        return []

    def _release(self, key: _Key) -> list[Event]:
        follower = self._followers[key]
        saved = follower.saved
        if not self._is_up and key not in self._released:
            if len(saved.held) <= MAX_HELD:
                return []
            self._released.add(key)
            saved.held.insert(0, Sample(self._link.last_contact or 0, None))
        held, saved.held = saved.held, []
        return follower.take(held, now())

    def _selected(self, tool: str | None, module: str | None) -> list[_Key]:
        if tool is not None and module is not None:
            return [key for profile in self._rules if (key := (tool, module, profile)) in self._followers]
        return [key for key in self._followers if tool in (None, key[0]) and module in (None, key[1])]

    def _store(
        self, news: Mapping[_Key, list[Event]], passed: Sequence[Event] = (), cursor: str | None = None
    ) -> Receipt:
        for key in news:
            text = orjson.dumps(self._followers[key].saved, default=tuple)
            self._link.keep(orjson.dumps(key).decode(), text.decode())
        return self._link.submit([*passed, *(event for events in news.values() for event in events)], cursor)
