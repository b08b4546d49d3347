"""SECS-II items and messages (SEMI E5), whatever carried them."""
