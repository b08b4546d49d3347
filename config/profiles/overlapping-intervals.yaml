# A table with one row for each alarm, with a start and an end. Rows may overlap or have zero length.
#
#   turbine_num,code,time_on,time_off,stop_cat
#   7,412,2026-03-02 08:10:00,2026-03-02 09:45:30,fault_pitch
#
#   e10-agent report alarms.csv --profile overlapping-intervals
#
# The columns are those of the wind turbine log in wtphm (github.com/lkev/wtphm).
profiles:
  overlapping-intervals:
    fields: {tool: turbine_num, time: time_on, end: time_off, state: stop_cat, reason: code}
    states:
      "fault_*": unscheduled_downtime
      "*": productive
    between_rows: productive
