"""One folder a plan: its command, its input, its pure model and its answer."""
