"""From bytes to messages. Nothing here knows about E10."""
