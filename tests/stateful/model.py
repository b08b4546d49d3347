"""What each step should do, according to the manual's pages on corrections, imports and retention.

The model is the list of the effects of the accepted steps. The history is the result of applying, in order,
those that are not undone. Retention, a restart and an export change nothing.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from stateful.counting import (
    END,
    UDT,
    UNKNOWN,
    Amendment,
    Row,
    Unspecified,
    failures_in,
    figures_of,
)
from stateful.effects import CORRECTIONS, IMPORTS, UNDOS, Effect, File, History, fits, renamed


class Verdict(NamedTuple):
    # None if the step must be refused.
    effect: Effect | None
    may_refuse: bool = False


MUST_REFUSE = Verdict(None, True)


@dataclass(frozen=True)
class Model:
    effects: tuple = ()
    backup: "Model | None" = None

    @cached_property
    def in_force(self):
        undone = {effect.step.target for effect in self.effects}
        return [
            effect
            for effect in self.effects
            if effect.step.id not in undone and effect.step.kind not in UNDOS
        ]

    @cached_property
    def history(self):
        history = History()
        for effect in self.in_force:
            history.do(effect)
        return history

    @cached_property
    def figures(self):
        found = {key: figures_of(*self.history.counted(key)) for key in self.history.entities()}
        return {key: figures for key, figures in found.items() if any(figures.values())}

    def after(self, effect):
        if effect.step.kind == "backup":
            return replace(self, backup=Model(self.effects))
        if effect.step.kind == "restore":
            return replace(self, effects=self.backup.effects)
        return replace(self, effects=(*self.effects, effect))

    def judge(self, step, compactions):
        """`compactions` has the time before which retention has summarised each entity."""
        rule = getattr(_Rules(self, step, compactions), step.kind.replace("-", "_") + "_step", None)
        verdict = rule() if rule else Verdict(Effect(step))
        if verdict.effect:
            _ = self.after(verdict.effect).figures  # This raises if the result is unspecified.
        return verdict


class _Rules:
    def __init__(self, model, step, compactions):
        self.model, self.history, self.step, self.compactions = model, model.history, step, compactions
        self.key = step.keys[0] if step.keys else None

    def compacted_before(self, *wanted):
        found = (time for key, time in self.compactions.items() if any(fits(key, one) for one in wanted))
        return max(found, default=0)

    def compacted_before_of_any_name(self, *wanted):
        """A summary can also block writes under a name that its entity had earlier."""
        for effect in self.model.effects:
            if effect.step.kind == "rename":
                wanted += tuple(renamed(key, effect.step) for key in wanted)
        return self.compacted_before(*wanted)

    def correction(self, effect):
        """A correction may be refused if it reaches into a summary, or if its entity has no events."""
        is_unknown = not all(map(self.history.entities, self.step.keys))
        return Verdict(
            effect, is_unknown or effect.reach < self.compacted_before_of_any_name(*self.step.keys)
        )

    def live_step(self):
        rows, history = self.step.rows, self.history
        for row in rows:
            is_elsewhere = history.names.get(row.id, {self.key}) != {self.key}
            if is_elsewhere or any(row.id in effect.taken for effect in self.of_kind("void-range")):
                raise Unspecified("an event is sent again after a rename, or into a voided range")
        reach = rows[0].time
        latest = max((row.time for row in history.events(self.key) if row.origin == "live"), default=0)
        if (
            reach < max(self.compacted_before_of_any_name(self.key), self.step.end or 0)
            and rows[-1].time > latest
        ):
            raise Unspecified("a refused post has a new state, which makes its tool unknown from then")
        return Verdict(
            Effect(self.step, reach, self.owned(rows)), reach < self.compacted_before_of_any_name(self.key)
        )

    def owned(self, items):
        return tuple((self.key, one) for one in items)

    def of_kind(self, *kinds):
        return [effect for effect in self.model.in_force if effect.step.kind in kinds]

    def file(self):
        """Return the file's period, and its rows without those that are too old."""
        rows, history = self.step.rows, self.history
        if any(self.key not in history.names.get(row.id, {self.key}) for row in rows):
            raise Unspecified("rows are imported under a name that they have never had")
        new = [row for row in rows if row.id not in history.void and not history.has(row)]
        for effect in self.of_kind("void-range"):
            has_new_rows = any((effect.step.start or 0) <= row.time < (effect.step.end or END) for row in new)
            if has_new_rows and any(row.id in effect.taken for row in rows):
                raise Unspecified("a file has both voided and new rows in a range")
        moved = [row for row in rows if history.has(row) and row.id not in self.ids(history.events(self.key))]
        if moved and (new or self.step.kind != "import"):
            raise Unspecified("an edited file has the name that its tool had before a rename")
        compacted_before = self.compacted_before(self.key)
        if any(compacted_before <= row.time < self.compacted_before_of_any_name(self.key) for row in new):
            raise Unspecified("new rows have the earlier name of an entity that is summarised")
        if self.step.kind != "import" and rows[0].time < compacted_before:
            raise Unspecified("a file replaces or fills a period that is partly summarised")
        return File(rows[0].time, rows[-1].time), [row for row in rows if row.time >= compacted_before]

    @staticmethod
    def ids(rows):
        return frozenset(row.id for row in rows)

    def imported(self, file, rows, taken=frozenset(), *, may_refuse=False):
        effect = Effect(self.step, file.first, self.owned([file, *rows]), taken | self.known_again(rows))
        after = self.model.after(effect).history
        for key, compacted_before in self.compactions.items():
            ends = (
                {end for end in one.file_ends(key) if end < compacted_before} for one in (self.history, after)
            )
            if next(ends) != next(ends):
                raise Unspecified("a file's period changes where files end in summarised time")
        return Verdict(effect, may_refuse)

    def known_again(self, rows):
        """Return the ids of the starts of the voided ranges that these rows make known again."""
        new = [row.time for row in rows if row.id not in self.history.void and not self.history.has(row)]
        ends = {effect.step.id: effect.step.end or END for effect in self.of_kind("void-range")}
        void_starts = [
            row
            for row in self.history.of(self.key, Row)
            if row.origin == "void" and rows and row.time > rows[0].time
        ]
        if self.step.kind == "fill":
            return frozenset()
        return self.ids(
            void_start
            for void_start in void_starts
            if any(void_start.time <= time < ends[void_start.id[0]] for time in new)
        )

    def overlaps(self, file, rows, without=frozenset()):
        """Whether a stored row that the file lacks is within the file's period, or is in force
        at its start."""
        stored = [row for row in self.history.events(self.key) if row.id not in without]
        others = [row for row in stored if row.id not in self.ids(rows)]
        inside = any(row.time <= file.last and (row.end or row.time) >= file.first for row in others)
        ruling = max(
            (row for row in stored if row.time <= file.first), key=lambda row: row.time, default=None
        )
        is_known = any(start <= file.first < end for start, end in self.known())
        is_followed = any(row.origin == "live" for row in others)
        return inside or (is_followed and ruling is not None) or (ruling in others and is_known)

    def known(self):
        return [(span.start, span.end) for span in self.history.spans(self.key) if span.state != UNKNOWN]

    def import_step(self):
        file, rows = self.file()
        return self.imported(file, rows, may_refuse=self.overlaps(file, rows))

    def replace_step(self):
        """A replace removes what earlier imports have in the file's period, but never a live event."""
        file, rows = self.file()
        own, stored = self.ids(self.step.rows), self.history.events(self.key)
        versions = [effect for effect in self.of_kind(*IMPORTS) if own & self.ids(effect.step.rows)]
        concerned = self.ids(row for effect in versions for row in effect.step.rows)
        filed = [row for row in stored if row.origin in ("file", "gap") and row.id not in own]
        inside = [row for row in filed if file.first <= row.time <= file.last]
        if self.ids(inside) - concerned or (inside and not {rows[0].id, rows[-1].id} <= self.ids(stored)):
            raise Unspecified("it is not clear which imports a file replaces")
        taken = self.ids(inside)
        return self.imported(file, rows, taken, may_refuse=self.overlaps(file, rows, taken))

    def fill_step(self):
        """A fill adds only unknown time, and the time before and after the imports and the live events."""
        file, rows = self.file()
        stored, known = self.history.events(self.key), self.known()
        live_times = [row.time for row in stored if row.origin == "live"]
        live_times += [END for row in stored if row.origin == "live"]
        confirmed = self.history.of(self.key, File) + (
            [(min(live_times), max(live_times))] if live_times else []
        )

        def within(ranges, time):
            return any(start <= time < end for start, end in ranges)

        if any(row.end and row.time <= file.last and row.end >= file.first for row in stored):
            raise Unspecified("a fill meets a posted interval")
        if any(self.history.has(row) or row.id in self.history.void for row in rows):
            raise Unspecified("a fill repeats stored rows")
        posts = [row for row in stored if row.origin == "post" and row.time <= file.last]
        if posts and any(within(known, row.time) and not within(confirmed, row.time) for row in rows):
            raise Unspecified("a fill meets a posted state that no file and no source confirms")
        new = [row for row in rows if not (within(known, row.time) and within(confirmed, row.time))]
        for _, end in known:
            if file.first < end < file.last and not within(known, end):
                said = max((row for row in self.step.rows if row.time <= end), key=lambda row: row.time)
                new.append(said._replace(id=(self.step.id, end), time=end, origin="gap"))
        return self.imported(file, new)

    def post_step(self):
        step = self.step
        row = Row((), step.start, step.state, "", step.cause, "post", step.end, len(self.model.effects))
        keys = step.keys
        if keys[1:]:
            # A post for several tools includes their modules.
            keys = [key for one in keys for key in self.history.entities(one)]
            chosen = (key for key in self.history.items if any(fits(key, one) for one in step.keys))
            if not all(map(self.history.events, chosen)):
                raise Unspecified("a post for several tools meets an entity whose events were all voided")
        added = tuple((key, row._replace(id=(step.id, key))) for key in keys)
        verdict = self.correction(Effect(step, step.start, added))
        # Downtime is refused if it would join a failure that was amended to another state.
        for key in keys if step.state == UDT else ():
            spans, _ = self.model.after(verdict.effect).history.counted(key)
            if any(one.start <= step.start < one.end and one.state != UDT for one in spans):
                return verdict._replace(may_refuse=True)
        return verdict

    def export_step(self):
        for key, compacted_before in self.compactions.items():
            live = [row.time for row in self.history.events(key) if row.origin == "live"]
            if (
                live
                and max(live) < compacted_before
                and any(end > max(live) for end in self.history.file_ends(key))
            ):
                raise Unspecified("an export has no live event to show that the tool goes on after its files")
        return Verdict(Effect(self.step))

    def reset_alarm_step(self):
        return self.correction(Effect(self.step, self.step.start))

    def amend_step(self):
        step = self.step
        # A failure that was amended to another state can be amended again.
        failures = failures_in(self.history.spans(self.key))
        for one in failures:
            if one.onset <= step.start < one.end:
                end = one.end if one.end < END else one.spans[-1].start + 1
                others = tuple((other.onset, other.end) for other in failures if other is not one)
                amendment = Amendment((step.id,), one.onset, end, step.cause, step.state, others)
                return self.correction(Effect(step, one.onset, self.owned([amendment])))
        return MUST_REFUSE

    amend_state_step = amend_step

    def void_step(self):
        rows = [row for row in self.history.events(self.key) if self.step.start in (row.time, row.end)]
        if len(rows) > 1 or any(row.end for row in rows):
            raise Unspecified("a void meets several events, or one edge of an interval")
        return (
            self.correction(Effect(self.step, self.step.start, taken=self.ids(rows))) if rows else MUST_REFUSE
        )

    def time_range(self):
        """Return the step's range. With no start, it starts at the end of the summary."""
        step = self.step
        return self.compacted_before(*step.keys) if step.start is None else step.start, step.end or END

    def void_range_step(self):
        (start, end), history, taken, void_starts = self.time_range(), self.history, set(), []
        keys = [key for wanted in self.step.keys for key in history.entities(wanted)]
        for key in keys:
            rows = [row for row in history.events(key) if start <= row.time < end]
            amendments = [one for one in history.of(key, Amendment) if start <= one.onset < end]
            taken |= self.ids(rows) | self.ids(amendments)
            if rows and start:
                void_starts.append((key, Row((self.step.id, key), start, UNKNOWN, origin="void")))
            if rows and all(row.end for row in rows):
                raise Unspecified("a range has only posted intervals")
        if not taken:
            return Verdict(Effect(self.step, start), True) if not keys else MUST_REFUSE
        if start and len(void_starts) < len(keys):
            raise Unspecified("a range has no change of state for one of its entities")
        return self.correction(Effect(self.step, start, tuple(void_starts), frozenset(taken)))

    def remap_step(self):
        (start, end), history = self.time_range(), self.history
        rows = [row for key in history.entities(self.key) for row in history.events(key)]
        rows = [row for row in rows if start <= row.time < end and row.origin != "post"]
        verdict = self.correction(
            Effect(self.step, start, remapped=self.ids(r for r in rows if r.word == "odd"))
        )
        return verdict._replace(may_refuse=verdict.may_refuse or not rows)

    def rename_step(self):
        """Two histories can't be merged if either is summarised where the other has events."""
        history, may_refuse = self.history, not self.history.entities(self.key)
        for old in history.items:
            new = renamed(old, self.step)
            for one, other in ((old, new), (new, old)) if old != new else ():
                compacted_before, rows = self.compactions.get(one, 0), history.of(other, Row)
                may_refuse |= bool(compacted_before) and (
                    other in self.compactions or any(r.time < compacted_before for r in rows)
                )
            if old != new and {row.time for row in history.of(old, Row)} & {
                r.time for r in history.of(new, Row)
            }:
                raise Unspecified("merged histories have events of one instant")
        return Verdict(Effect(self.step), may_refuse)

    def undo_step(self):
        effects = self.model.in_force
        index = next((n for n, effect in enumerate(effects) if effect.step.id == self.step.target), None)
        if index is None:
            if any(effect.step.id == self.step.target for effect in self.model.effects):
                return MUST_REFUSE
            raise Unspecified("there is nothing to undo")
        target, later = effects[index], effects[index + 1 :]
        kind, tools = target.step.kind, {key[0] for key in (*target.step.keys, target.step.new_key) if key}
        is_built_on = False
        for step in (effect.step for effect in later):
            if not any(key[0] in tools for key in (*step.keys, step.new_key) if key):
                continue
            tools |= {step.new_key[0]} if step.new_key else set()
            # A rename can be undone only after the corrections made under the new name, and a voided range
            # or a replacement only after the imports that have filled it.
            is_built_on |= kind == "rename" and step.kind in CORRECTIONS
            # A voided range also removes the corrections within it.
            if step.kind == "void-range" and kind in CORRECTIONS:
                is_built_on |= (step.start or 0) <= target.reach < (step.end or END)
            if kind in ("void-range", "replace") and step.kind in IMPORTS:
                end = target.step.rows[-1].time if target.step.rows else target.step.end or END
                is_built_on |= step.rows[0].time <= end and step.rows[-1].time >= target.reach
        if any(effect.remapped & target.remapped for effect in later):
            raise Unspecified("a later remap has the same rows")
        is_summarised = any(
            effect.step.kind == "retention" for effect in later
        ) and target.reach < self.compacted_before(*((tool, None) for tool in tools))
        return Verdict(Effect(self.step, target.reach), is_built_on or is_summarised)

    undo_import_step = undo_step

    def restore_step(self):
        if not self.model.backup:
            raise Unspecified("there is no backup")
        return Verdict(Effect(self.step))
