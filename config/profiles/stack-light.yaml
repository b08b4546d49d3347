# A stack light with the lamps `red`, `amber` and `green`. They can come in one message or separately.
# Check the states below, because the colours have different meanings at different sites.
profiles:
  stack-light:
    signals: {red: red, amber: amber, green: green}
    # This must be longer than a blink, and longer than the lamp test at power-on.
    min_duration: 5s
    rules:
      - {when: {red: &lit ["on", blink, blinking, flash, flashing]}, state: unscheduled_downtime, reason: Red lamp}
      - {when: {red: "off", green: *lit}, state: productive}
      - {when: {red: "off", green: "off", amber: *lit}, state: standby}
      # With all lamps off, the machine may be switched off or waiting.
      - {when: {red: "off", green: "off", amber: "off"}, state: unknown}
