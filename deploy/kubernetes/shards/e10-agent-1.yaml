# The config of the pod e10-agent-1. List each tool in only one shard, and give each shard its own client_id.
only_listed_tools: true

mqtt:
  - host: mosquitto
    client_id: e10-agent-1

tools:
  CVD01: {group: cvd}
  CVD02: {group: cvd}
