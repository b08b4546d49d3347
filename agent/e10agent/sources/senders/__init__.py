"""What the agent learns of senders that it can't ask: their pace, and how wrong their clocks are."""
