"""HSMS (SEMI E37): frames, connections and their timers."""
