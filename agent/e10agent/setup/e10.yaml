# yaml-language-server: $schema=e10.schema.json
#
# e10-agent's config. Every key is optional, unknown keys are errors, and paths are relative to this file.
# To use an example, delete the # before its lines. Then: e10-agent check --config e10.yaml

database: e10.db
listen: 127.0.0.1:19010     # the status page, /metrics and the API
timezone: UTC               # the zone of times that have no offset, such as Asia/Taipei
windows: [24h, 7d, 90d]     # rolling windows; the alert rules need 24h and 90d

# Tools that publish over MQTT. They do not have to be listed under `tools`.
# `e10-agent probe mqtt://HOST:PORT` listens to a broker, and drafts these lines.
#mqtt:
#  - host: 127.0.0.1
#    port: 1883
#    topics: ["e10/{tool}", "e10/{tool}/{module}"]

# Tools on SECS/GEM, tools in a group, and cluster tools.
# `e10-agent probe HOST:PORT` asks a GEM tool what it offers, and drafts its lines and its profile.
#tools:
#  CVD07:
#    group: cvd
#    secs: {host: 127.0.0.1, port: 5000, device_id: 0, profile: our-cvd}
#  ETCH01:                  # a cluster tool; wafers pass each step in a list, and an inner list has alternatives
#    key_group: [[LL1, LL2], TM]
#    flows:
#      oxide: [[PM1, PM2], PM3]

# A profile says how to read one kind of message or file. `e10-agent profiles` lists the ready ones, which
# need no entry here, and `e10-agent inspect FILE` drafts one for a spreadsheet or a host's log.
#profiles:
#  our-cvd:
#    fields: {time: 1, state: 2}    # variable IDs
#    states: {1: standby, 2: productive, 3: unscheduled_downtime}
#    events:
#      100: {}                      # the ID of each event at which the state changes

# These apply to every tool. A group can override them, and a tool can override its group.
#down_too_long: 4h          # a longer failure raises an alert
#targets: {mtbf: 150h, mttr: 4h, uptime: 92%}
#groups:
#  cvd:
#    targets: {mtbf: 300h}

# The shifts, for the handover page and for periods such as last-shift.
#shifts: {day: "06:00", night: "18:00"}

# Set up TLS and credentials before you listen on an address that other people can reach.
#web:
#  tls: {certificate: agent.crt, key: agent.key}
#  read_token: {file: read-token}
#  users:
#    viewer: {file: viewer-password}
