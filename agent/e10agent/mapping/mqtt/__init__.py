"""From MQTT topics and payloads to records and events, through a profile."""
