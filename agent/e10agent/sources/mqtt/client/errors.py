"""The ways in which a connection can end. The source chooses its next attempt by them."""


class Closed(Exception):
    """The connection ended, or could not be made. The message says why."""


class VersionRefused(Closed):
    """The broker said that it does not speak this version of MQTT."""


class SubscriptionRefused(Closed):
    """The broker refused a subscription. The session may have lacked it for some time."""


class Refused(Closed):
    """The broker answered the request to connect with a refusal."""


class NotListening(Closed):
    """The host answered that nothing listens on the port, so the broker is not running."""


class Silent(Closed):
    """The broker stopped answering."""


class Unanswered(Closed):
    """The broker hung up or stayed silent, as some do for a version of MQTT that they don't know."""


class HungUp(Unanswered):
    """The broker closed the connection in place of an answer."""
