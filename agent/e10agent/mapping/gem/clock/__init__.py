"""Puts a tool's events on one timeline, whatever happens to the tool's clock.

A tool's clock may be slow or fast, and somebody may set it at any moment. Its events must still keep their
order and the time between them. These words are used throughout:

    own       what the tool's clock says
    seen      when a message arrived, or was logged, by the observer's clock
    ceiling   the latest time that an event may get; for a live source, that is now
    offset    own - seen, for a message that was not delayed
    shift     what is added to `own` to give the time on the timeline
    step      a jump of the tool's clock, because it was set

The offset, the shift and the latest time that was given are kept in `Memory`, so they survive a restart.
These invariants hold:

- An event's time is `own + shift`, and never later than the ceiling.
- A step changes the offset and the shift by opposite amounts, so the timeline does not jump. There is one
  exception: when a slow clock is corrected, the timeline follows it, and the skipped time is unknown.
- A message that comes again gets the time that it had before, so the core recognises it as a repeat.

Example: a tool fails at 09:00. At 10:00 somebody sets its clock back by two hours. At 12:00 it is repaired,
and that event says 10:00. The offset has changed from 0 to -2 h, so the shift becomes +2 h. The repair is
placed at 12:00, and has taken three hours.

The difficulty is that an event which waited two hours in a spool looks exactly the same. A link can ask the
tool for its clock: a message that is over 3 s out of step waits up to 1 s for that (see `ClockInDoubt`). Logs
and captures must judge from the messages around it. There, old times that come within a minute of S1F13 or
S6F23 are a backlog.

    tool_clock.py   decides whether a message is current, late, or shows a step
    timeline.py     the offset and the shift, and the times of current messages
    backlog.py      the times of late messages
"""
