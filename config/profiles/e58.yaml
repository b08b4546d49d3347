# A tool that follows SEMI E58 (ARAMS) and reports its E10 state as a code such as 5300.
#
# The IDs below are examples, because each tool maker chooses its own. Copy this file, put in your tool's
# IDs (`e10-agent probe HOST:PORT` lists them), and list the copy under `include:` in your config.
profiles:
  e58:
    fields:
      time: 1         # Clock
      state: 2        # ARAMSState. The agent knows these codes, so `states` is not needed.
      reason: 3       # DowntimeAlarmText
      cycle_count: 4  # CycleCtr
    events:
      100: {}         # every ARAMS state change
