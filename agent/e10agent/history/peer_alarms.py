from e10agent.history.alarms.peer import PeerKind


class Peers(PeerKind):
    alarms_of = PeerKind.of
