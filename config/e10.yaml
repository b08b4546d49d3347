# An example config. Every key is optional, unknown keys are errors, and paths are relative to this file.
# Validate it with `e10-agent check --config e10.yaml`. All keys are in docs/reference/configuration.md.

database: e10.db
listen: 127.0.0.1:19010     # status page, /metrics and the API
timezone: UTC               # for times that come without an offset
windows: [24h, 7d, 90d]     # rolling windows; `all` is always there
confidence: 0.9             # of each one-sided MTBF bound
trend_confidence: 0.95      # of E10's trend test: 0.9, 0.95 or 0.99
shifts: {early: 06:00, late: 14:00, night: 22:00}   # for the handover, `last-shift` and `--by shift`

mqtt:
  - host: 127.0.0.1
    port: 1883
    topics: ["e10/{tool}", "e10/{tool}/{module}"]   # tools on MQTT need not be listed below

# Settings at the top level hold for every tool. A group's override them, and a tool's override those.
alarm:
  false_alarm_every: 1000   # a healthy tool raises about one false alarm in this many incidents

groups:
  etch:
    targets: {mtbf: 150h, mttr: 4h, uptime: 92%}

tools:
  ETCH01:                   # a cluster tool: a list is steps in series, an inner list is alternatives
    group: etch
    key_group: [[LL1, LL2], TM]
    flows:
      oxide: [[PM1, PM2], PM3]
  CVD07:                    # a SECS/GEM tool; `e10-agent probe HOST:PORT` drafts its profile
    secs: {host: 127.0.0.1, port: 5000, device_id: 0, profile: arams-tool}

profiles:                   # how one kind of source spells things
  arams-tool:
    fields: {time: 1, state: 2}   # variable IDs
    events:                       # by CEID; what is set here is fixed for that event
      100: {}
      210: {module: PM1, state: productive}
  mes-export:               # e10-agent import history.csv --config e10.yaml --profile mes-export
    fields: {tool: asset, time: ts, state: status}
    states: {"2": productive, "3": unscheduled_downtime/repair, "fault_*": unscheduled_downtime}
    time_format: "%d-%m-%y %H:%M"

# A source can also name a ready profile, which `e10-agent profiles` lists, or one from another file:
# include: [our-profiles.yaml]
