# An example config. Every top-level key is optional. Paths are relative to this file.
# Check it with `e10-agent check --config e10.yaml`. All keys are in docs/reference/configuration.md.

database: e10.db
listen: 127.0.0.1:19010     # status page, /metrics and the API
timezone: UTC               # for times that come without an offset
windows: [24h, 7d, 90d]     # the periods that the live figures cover; `all` is always added
confidence: 0.9             # the confidence level of each one-sided MTBF bound
trend_confidence: 0.95      # the confidence level of E10's trend test: 0.9, 0.95 or 0.99
shifts: {early: 06:00, late: 14:00, night: 22:00}   # for the handover, `last-shift` and `--by shift`

mqtt:
  - host: 127.0.0.1
    port: 1883
    topics: ["e10/{tool}", "e10/{tool}/{module}"]   # tools on MQTT need not be listed below

# A setting at the top level applies to every tool. A group or a tool can override it.
alarm:
  false_alarm_every: 1000   # a healthy tool raises about one false alarm in this many incidents

groups:
  etch:
    targets: {mtbf: 150h, mttr: 4h, uptime: 92%}

tools:
  ETCH01:                   # a cluster tool
    group: etch
    key_group: [[LL1, LL2], TM]   # every wafer needs LL1 or LL2, and TM
    flows:
      oxide: [[PM1, PM2], PM3]    # a wafer goes through PM1 or PM2, and then PM3
  CVD07:                    # a SECS/GEM tool; `e10-agent probe HOST:PORT` drafts its profile
    secs: {host: 127.0.0.1, port: 5000, device_id: 0, profile: arams-tool}

profiles:                   # a profile says where a source has each field, and what its values mean
  arams-tool:
    fields: {time: 1, state: 2}   # variable IDs
    events:                       # by event ID (CEID)
      100: {}                     # this event carries the state in variable 2
      210: {module: PM1, state: productive}   # this event always means that PM1 is productive
  mes-export:               # e10-agent import history.csv --config e10.yaml --profile mes-export
    fields: {tool: asset, time: ts, state: status}
    states: {"2": productive, "3": unscheduled_downtime/repair, "fault_*": unscheduled_downtime}
    time_format: "%d-%m-%y %H:%M"

# A source can also name a ready profile (`e10-agent profiles` lists them), or a profile in another file:
# include: [our-profiles.yaml]
