"""Which tools a capture shows, and what their traffic says about them."""
