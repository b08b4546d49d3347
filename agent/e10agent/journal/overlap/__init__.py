"""What an import says of time that the database already has: repeats, contradictions, and gaps to fill."""
