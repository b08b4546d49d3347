# A stack light's three lamps, as `red`, `amber` and `green`, in one message or each by itself.
# What a colour means differs from site to site, so check the states.
profiles:
  stack-light:
    signals: {red: red, amber: amber, green: green}
    # Longer than a blink, and than the lamp test at power-on.
    min_duration: 5s
    rules:
      - {when: {red: &lit ["on", blink, blinking, flash, flashing]}, state: unscheduled_downtime, reason: Red lamp}
      - {when: {red: "off", green: *lit}, state: productive}
      - {when: {red: "off", green: "off", amber: *lit}, state: standby}
      # A dark tower may be a machine that is switched off, or one that waits.
      - {when: {red: "off", green: "off", amber: "off"}, state: unknown}
