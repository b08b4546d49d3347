"""The cause and the reason of the failure that is under way.

Both often become known only during the repair. The cause decides which totals the failure's time goes to. So
when the cause changes, the failure's steps in the ledger are rewritten, back to its start.
"""

from dataclasses import dataclass

from e10agent.e10.event_content import Content
from e10agent.e10.failures import Failures
from e10agent.e10.ledger import Ledger
from e10agent.e10.states import UDT, Cause
from e10agent.e10.totals import EXTERNAL, step_of


@dataclass(slots=True)
class Diagnosis:
    """What is known about the latest failure. Of the three causes, a later field overrides an earlier one."""

    # The number of the failure's first step, counting the evicted steps too.
    first_step: int
    by_substate: Cause | None = None
    given: Cause | None = None
    amended: Cause | None = None

    def update(self, in_force: Content, content: Content, failures: Failures, ledger: Ledger) -> bool:
        """Take an entry's content and the state in force after it. Return whether the failure changed."""
        has_changed = False
        if not failures.reasons[-1] and in_force.state is UDT:
            failures.reasons[-1] = in_force.reason or (content.reason if content.state is UDT else "")
            has_changed = bool(failures.reasons[-1])
        if in_force.state is UDT and in_force.substate in EXTERNAL:
            self.by_substate = Cause(in_force.substate)
        if content.cause:
            self.given = content.cause
        if self.by_substate or self.given:
            has_changed |= self.apply_cause(failures, ledger)
        return has_changed

    def apply_cause(self, failures: Failures, ledger: Ledger) -> bool:
        """Give the failure and its steps the strongest known cause. Return whether that changed them."""
        cause = self.amended or self.given or self.by_substate or Cause.EQUIPMENT
        if cause is failures.cause(-1):
            return False
        failures.set_last_cause(cause)
        for index in range(self.first_step - ledger.dropped, len(ledger.steps)):
            state, substate, _, counts = ledger.steps[index]
            if state is UDT:
                ledger.replace(index, step_of(UDT, substate, counts, cause))
        return True
