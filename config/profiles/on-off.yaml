# A sensor or relay that sends one word or number, such as ON or 0. The MQTT topic names the tool.
profiles:
  on-off:
    states:
      "on": productive
      "1": productive
      "true": productive
      "off": standby
      "0": standby
      "false": standby
      fault: unscheduled_downtime
