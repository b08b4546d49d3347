"""Follows Sparkplug B edge nodes."""
