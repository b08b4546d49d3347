# A GEM tool that has a process state variable, and that sets alarms when it is down.
# If several alarms are set, the tool is up again when the last one clears.
#
# The IDs and values below are examples. Copy this file, put in those of your tool (`e10-agent probe
# HOST:PORT` lists the IDs), and list the copy under `include:` in your config.
profiles:
  process-state:
    fields:
      time: 1           # Clock
      state: 2          # ProcessState
    events:
      100: {}           # every process state change
    states:
      0: standby
      init: standby
      1: standby
      idle: standby
      2: productive     # E10 counts loading and the setup within a run as productive
      setup: productive
      3: standby
      ready: standby
      4: productive
      executing: productive
      5: standby        # a pause is not a failure
      pause: standby
    alarm_categories:   # by ALCD. Warnings (3) and flags (6 to 8) do not stop the tool.
      1: unscheduled_downtime   # personal safety
      2: unscheduled_downtime   # equipment safety
      4: unscheduled_downtime   # parameter control error
      5: unscheduled_downtime   # irrecoverable error
    # Many tools give every alarm the category 0. None of the lines above then applies, and the agent warns.
    # In that case, list the alarms that stop the tool, as below. If all alarms stop it, add category 0 above.
    # alarms:
    #   5001: {}
    #   "61??": {module: PM1}
    #   7004: {cause: facilities}
    #   9000: ignore
