# A Sparkplug B device. Use this profile with a topic such as "spBv1.0/Fab1/+/+/{tool}", where each device is a tool.
# Copy this file, and put in your own metric names and state values.
profiles:
  sparkplug:
    tags:
      State: state
      Fault: reason
      Cycle Count: cycle_count
    states:
      running: productive
      idle: standby
      fault*: unscheduled_downtime
      maintenance: scheduled_downtime/preventive_maintenance
      setup: scheduled_downtime/setup
      "off": non_scheduled
