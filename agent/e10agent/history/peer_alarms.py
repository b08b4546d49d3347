from e10agent.history.alarms.peer import Peers

__all__ = ["Peers"]
