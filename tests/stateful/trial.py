"""Runs steps against the product and the model, and compares the two after each."""

import tempfile
import traceback
from collections import Counter
from contextlib import suppress
from itertools import permutations
from pathlib import Path
from random import Random

from stateful.counting import Unspecified
from stateful.effects import CORRECTIONS, IMPORTS, UNDOS
from stateful.model import Model
from stateful.product import AUTHOR, Product
from stateful.steps import Steps


class Fault(Exception):
    """The product differs from the model. The first line of the message names the kind of fault."""


class Trial:
    def __init__(self, product, without):
        self.product, self.without = product, without
        # Two steps at the same time may count in either order. These are the models that still fit.
        self.models = [Model()]
        self.compactions, self.cutoff = {}, 0
        self.done, self.tally = [], Counter()

    def take(self, step):
        both = [step, *(step.meanwhile or ())[1:]]
        if not self._is_specified(both):
            self.tally[step.kind, "skipped"] += 1
            return
        self.done.append(step)
        product, answers, before = self.product, {}, self.compactions
        product.prepare(step)
        if step.kind == "retention":
            self.cutoff = max(self.cutoff, product.latest_cutoff(step))
        if step.meanwhile:
            index, other = step.meanwhile
            with product.interrupted(index, lambda: answers.update({other: product.do(other)})):
                answers[step] = product.do(step)
        else:
            answers[step] = product.do(step)
        for one, answer in answers.items():
            self.tally[one.kind, "accepted" if answer.is_accepted else "refused"] += 1
            self.tally[one.kind, "at once"] += len(answers) > 1
            if not answer.is_accepted and len(answer.words.split()) < 3:
                raise Fault(f"{one.kind} was refused without a reason")
        if self.cutoff:
            self.compactions = product.compactions()
            if any(compacted_before > self.cutoff for compacted_before in self.compactions.values()):
                raise Fault(f"retention has summarised too much\n{self.compactions}")
        listed = product.corrections()
        self._follow(answers, [before, self.compactions] if len(answers) > 1 else [before])
        self._compare(step)
        self._check_records(listed)

    def _is_specified(self, steps):
        if any(step.target and step.target not in self.product.numbers for step in steps):
            return False
        try:
            for model in self.models:
                for order in permutations(steps):
                    current = model
                    for step in order:
                        effect = current.judge(step, self.compactions).effect
                        current = current.after(effect) if effect else current
        except Unspecified:
            return False
        return True

    def _follow(self, answers, compactions):
        found = {}
        for model in self.models:
            for order in permutations(answers):
                for one in compactions:
                    found[self._after(model, order, answers, one)] = None
        self.models = [model for model in found if model]
        if not self.models:
            said = [f"{s.kind} was {'accepted' if a.is_accepted else 'refused'}" for s, a in answers.items()]
            raise Fault(f"{' and '.join(said)}, which the model does not allow")

    def _after(self, model, order, answers, compactions):
        """Return the model after these steps, or None if it does not allow the product's answers."""
        for step in order:
            verdict = model.judge(step, compactions)
            if not answers[step].is_accepted:
                # A command may be refused because another is running. Only retention can refuse a live event.
                is_busy = len(order) > 1 and (step.kind != "live" or step.rows[0].time < self.cutoff)
                if not (verdict.may_refuse or is_busy):
                    return None
            elif not verdict.effect:
                return None
            elif step.id in self.product.numbers or not _may_be_idle(model, verdict.effect):
                model = model.after(verdict.effect)
        return model

    def _compare(self, step):
        seen = self.product.figures()
        if step.kind == "export":
            seen["the export"] = self.product.exported_figures()
        for where, figures in seen.items():
            expected = self.models[0].figures
            self.models = [model for model in self.models if model.figures == figures]
            if not self.models:
                keys = sorted(key for key in {*figures, *expected} if figures.get(key) != expected.get(key))
                lines = [
                    f"{key}\n  product: {figures.get(key)}\n  model:   {expected.get(key)}" for key in keys
                ]
                raise Fault("\n".join([f"{where} differs from the model after {step.kind}", *lines]))

    def _check_records(self, listed):
        """Every correction has a number of its own, an author and a date."""
        pairs = {(id, one["number"]) for id, one in listed}
        ids, numbers = {id for id, _ in pairs}, {number for _, number in pairs}
        if not len(pairs) == len(ids) == len(numbers):
            raise Fault(f"corrections do not have one number each\n{sorted(pairs)}")
        if "authors" in self.without:
            return
        steps = [{effect.step.id: effect.step for effect in model.effects} for model in self.models]
        if not any(ids <= own.keys() for own in steps):
            raise Fault(f"a correction is listed that was refused\n{sorted(ids - steps[0].keys())}")
        if not any(_since_retention(own.values()) <= ids for own in steps):
            raise Fault(f"a correction is not listed\n{sorted(_since_retention(steps[0].values()) - ids)}")
        for id, one in listed:
            step = next(own[id] for own in steps if id in own)
            if not (one["made"] and one.get("author")) or not (step.over_http or one["author"] == AUTHOR):
                raise Fault(f"a correction lacks its author or its date\n{one}")


def _since_retention(steps):
    found = set()
    for step in steps:
        if step.kind == "retention":
            found.clear()
        elif step.kind in (*CORRECTIONS, *UNDOS):
            found.add(step.id)
    return found


def _may_be_idle(model, effect):
    """Whether this is an import or a remap that changes no row. It then gets no number, and
    leaves no trace."""
    if effect.step.kind not in (*IMPORTS, "remap"):
        return False
    before, after = model.history, model.after(effect).history
    return all(before.events(key) == after.events(key) for key in {*before.items, *after.items})


def attempt(steps_of, without=()):
    """Run the steps that `steps_of(trial)` yields. Return the trial, and its fault or None."""
    author = None if "authors" in without else AUTHOR
    with tempfile.TemporaryDirectory() as folder, Product(Path(folder), author).running() as product:
        trial = Trial(product, without)
        try:
            with suppress(Unspecified):
                for step in steps_of(trial):
                    trial.take(step)
        except Fault as fault:
            return trial, str(fault)
        except Exception as error:
            return trial, f"{type(error).__name__} in {trial.done[-1].kind}\n{traceback.format_exc()}"
    return trial, None


def seeded(seed, length, without=()):
    steps = Steps(Random(seed), without)
    return attempt(lambda trial: (steps.next(trial.models[0]) for _ in range(length)), without)


def shortest(trial, fault, without=()):
    """Leave out steps for as long as the same kind of fault remains."""

    def try_with(steps):
        nonlocal trial, fault
        shorter, again = attempt(lambda _: steps, without)
        if again and again.split("\n")[0] == fault.split("\n")[0]:
            trial, fault = shorter, again

    for size in (16, 8, 4, 2, 1, 1):
        for end in range(len(trial.done) - 1, 0, -size):
            if end < len(trial.done):
                try_with(trial.done[: max(end - size, 0)] + trial.done[end:])
        for step in (step for step in trial.done if step.meanwhile and size == 1):
            for alone in (step._replace(meanwhile=None), step.meanwhile[1]):
                if step in trial.done:
                    try_with([alone if one is step else one for one in trial.done])
    return trial, fault
