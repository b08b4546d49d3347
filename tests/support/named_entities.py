"""Histories whose entities are named like "X/PM1", and their figures by that name."""

from e10agent.config.model import Config
from e10agent.e10.events import Event
from e10agent.e10.ledger import Period
from e10agent.figures.entity_periods import Rows
from e10agent.figures.report import entities_of
from e10agent.history.history import History
from e10agent.times import HOUR

START = 480_000 * HOUR
PERIOD = Period(START, START + 100 * HOUR)


def at(hour, name, state=None, **fields):
    tool, _, module = name.partition("/")
    return Event(tool, module, START + int(hour * HOUR), state, **fields)


def history(events, **config):
    return History(Config.model_validate(config), events)


def report(past, period=PERIOD, tool=None):
    entities = entities_of(Rows.of_period(past, past.select(tool), period))
    return {"/".join(filter(None, (entity["tool"], entity["module"]))): entity for entity in entities}
