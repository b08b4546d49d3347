# A file with one record when a fault starts and another when it ends. Times are days since a fixed date.
#
#   {"node_id": "n1", "event_time": 1.25, "event_type": "fault_start", "fault_type": {"Desc": "Fan stuck"}}
#   {"node_id": "n1", "event_time": 1.5, "event_type": "fault_end", "fault_type": {"Desc": "Fan stuck"}}
#
#   e10-agent report faults.json --profile start-end-events
#
# The fields and the date are those of InfiniteHBD-Trace (github.com/stepfun-ai/InfiniteHBD-Trace).
profiles:
  start-end-events:
    fields: {tool: node_id, time: event_time, reason: fault_type.Desc}
    time_unit: d
    time_origin: 2024-03-30
    pairs:
      field: event_type
      start: fault_start
      end: fault_end
      key: fault_type.Desc
    row_state: unscheduled_downtime
    between_rows: productive
    observed_from: 2024-03-30
