"""The code that writes to the history: corrections and retention. Code that only reads does not import it."""
