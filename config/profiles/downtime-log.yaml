# A list of failures and nothing else. The columns are recognised by their usual names.
#
#   Equipment,Start Time,End Time,Reason
#   ETCH01,2026-03-02 08:10,2026-03-02 09:45,Flowcool leak
#
#   e10-agent report failures.xlsx --profile downtime-log
profiles:
  downtime-log:
    row_state: unscheduled_downtime
    between_rows: productive
    # When the log began. Without it, that is the first row of any tool.
    # observed_from: 2026-01-01
