"""Judges whether the messages that a broker kept during an outage can be all that were published."""

# What mosquitto, HiveMQ and EMQX keep for an absent client, as they come.
STOCK_LIMIT = 1000
# A full stock queue comes with a few more: those in flight, and those published as the agent connects.
_IN_FLIGHT = 100
_MORE_THAN_STOCK = STOCK_LIMIT + _IN_FLIGHT


class Backlog:
    """Counts from the start of an outage, over any number of connections, until it is judged."""

    def __init__(self, limit: int | None, counted: int = 0) -> None:
        """`limit` is the broker's `queue_limit`."""
        self._limit = limit
        self._size = self.counted = counted
        self._outgrew_stock = False
        self._resent = 0
        # Whether the latest message was dated since the backlog began to come.
        self.has_reached_the_present = False

    def count(self, *, is_live: bool, is_resent: bool) -> None:
        """Live messages are left out only at the end, since a fast clock makes an old one look live."""
        self.counted += 1
        self._resent += is_resent
        self.has_reached_the_present = is_live
        if not is_live:
            self._size = self.counted

    def opened_with(self, messages: int) -> None:
        """The broker had so many ready at once, none of them sent before. Its queue is at least that long."""
        self._outgrew_stock |= messages > _MORE_THAN_STOCK

    @property
    def _likely_limit(self) -> int:
        return (0 if self._outgrew_stock else STOCK_LIMIT) if self._limit is None else self._limit

    @property
    def is_at_the_cut(self) -> bool:
        """Whether the next message would be among the first behind those that a full queue dropped."""
        limit = self._likely_limit
        return 0 < limit <= self.counted <= limit + self._resent + _IN_FLIGHT

    @property
    def doubt(self) -> str:
        """Why it looks cut off. Empty if it does not."""
        limit = self._likely_limit
        if not limit or self._size < limit:
            return ""
        return f"the broker's backlog of {self._size} messages reached its `queue_limit` of {limit}"
