"""Follows Sparkplug B edge nodes."""

from e10agent.protocols.mqtt.sparkplug import Address

__all__ = ["Address"]
