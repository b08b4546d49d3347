# A plain GEM tool: a process state variable tells whether it works, and alarms tell that it is down.
# With several of these alarms set, the tool is up again when the last one clears.
#
# IDs and values are the maker's. Copy this file, put in your tool's (`e10-agent probe HOST:PORT` lists
# the IDs), and name the copy under `include:` in your config.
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
      2: productive     # E10 counts loading and a run's own set-up as productive
      setup: productive
      3: standby
      ready: standby
      4: productive
      executing: productive
      5: standby        # a pause is no failure
      pause: standby
    alarm_categories:   # by ALCD. Warnings (3) and flags (6 to 8) stop nothing.
      1: unscheduled_downtime   # personal safety
      2: unscheduled_downtime   # equipment safety
      4: unscheduled_downtime   # parameter control error
      5: unscheduled_downtime   # irrecoverable error
    # Many tools give every alarm category 0, and then none of the above applies: the agent warns of that, and
    # counts each alarm that no rule covers. Name those that stop the tool, or add `0` above if they all do:
    # alarms:
    #   5001: {}
    #   "61??": {module: PM1}
    #   7004: {cause: facilities}
    #   9000: ignore
