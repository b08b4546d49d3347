# A metering plug or a current clamp that sends watts, as `power` or as the whole payload.
# The thresholds are examples: choose yours from a day of readings. Power does not show failures.
profiles:
  power-plug:
    signals: {power: power}
    min_duration: 30s
    rules:
      - {when: {power: ">= 40"}, while: {power: ">= 30"}, state: productive}
      - {when: {power: ">= 2"}, state: standby}
      - {when: {power: "< 2"}, state: non_scheduled}
