# A tool that follows SEMI E116 (equipment performance tracking).
#
# The IDs below are examples, because each tool maker chooses its own. Copy this file, put in your tool's
# IDs (`e10-agent probe HOST:PORT` lists them), and list the copy under `include:` in your config.
profiles:
  e116:
    fields:
      time: 1           # Clock
      state: 11+12+13   # EPTState, TaskType and BlockedReason, read as one value such as 1+2+0
      reason: 14        # BlockedReasonText
    events:
      110: {}           # the equipment's EPT state change
      # Each module has its own event, and often its own variables:
      # 111: {module: PM1, fields: {state: 21+22+23, reason: 24}}
    states:             # the first pattern that matches is used
      "0+*": standby                                        # idle
      "1+2+*": productive                                   # busy: process
      "1+3+*": productive                                   # busy: support
      "1+4+*": scheduled_downtime/preventive_maintenance    # busy: maintenance
      "1+5+*": scheduled_downtime/preventive_maintenance    # busy: diagnostics
      "1+6+*": standby                                      # busy: waiting
      "1+*": unknown                                        # busy with an unspecified task
      "2+*+5": standby                                      # blocked by a requested abort
      "2+*+6": standby                                      # blocked by a pause
      "2+*": unscheduled_downtime                           # blocked by anything else
      "3+*": unknown                                        # no state, for example while the tool starts
