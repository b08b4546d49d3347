"""MQTT packets and Sparkplug B payloads."""
