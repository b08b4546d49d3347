"""What writes to the history: corrections and retention. Nothing that only shows it imports these."""
