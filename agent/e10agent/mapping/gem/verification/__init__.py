"""Checks a tool's answers (S1F4, S5F6) against what its events have said, to find missed messages.

Each event sets an *expected value* for the state variable that it reports. Each answer is compared with that:

    the answer                     what follows
    agrees                         the time up to now is confirmed
    has nothing to compare with    it is taken as the state
    no longer has a value          the entity is unknown since the last agreement
    differs                        a message was missed, or is still on its way

These invariants hold:

- An answer that agrees adds no state to the history.
- After a missed message, the time since the last agreement is unknown, and the answer is the next state.
- A tool that loses one event may lose others. So the entities that the answer does not cover become unknown
  too. The exception is a value that the profile does not map, because then the profile may lack the event.

Example: an event says PRD at 08:00, and an answer agrees at 08:30. At 09:00 an answer says UDT, and no event
explains that. The tool was productive until 08:30, is unknown until 09:00, and is down from then on.

`verifier.py` reads and compares the answers, and decides what a missed message makes unknown. Links and
captures differ in how they rule out a message that is still on its way:

    asked.py       A link asks again after `event_delay`, and acts only if no message has come since.
    overheard.py   A capture can't ask. It acts at once, and takes the loss back if the event follows.
"""
