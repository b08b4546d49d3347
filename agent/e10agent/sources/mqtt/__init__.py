"""Follows tools through an MQTT broker. Each part calls the next:

source.py       Connects, and connects again.
session.py      Runs one connection (`client/`): subscribes, reads, and acknowledges.
dispatcher.py   Takes a batch of messages, and stores the cursor (`memory.py`, `redelivery.py`).
reading/        Reads one message, with `mapping/mqtt/` and `sparkplug/`.
outages/        Decides which states are known, and submits events and losses to the link.
"""
