"""The wire: HSMS frames, connections and their timers (SEMI E37)."""
