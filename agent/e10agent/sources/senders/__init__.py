"""The agent can't ask an MQTT or HTTP sender anything. So it learns each sender's pace and clock offset."""
