# A table that lists only failures. The time between failures counts as productive.
# The agent recognises the columns by their usual names.
#
#   Equipment,Start Time,End Time,Reason
#   ETCH01,2026-03-02 08:10,2026-03-02 09:45,Flowcool leak
#
#   e10-agent report failures.xlsx --profile downtime-log
profiles:
  downtime-log:
    row_state: unscheduled_downtime
    between_rows: productive
    # The date on which the log began. The default is the time of the earliest row.
    # observed_from: 2026-01-01
