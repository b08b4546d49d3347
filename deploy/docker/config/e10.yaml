# The agent's config under compose. The image sets the database and the listen address.
mqtt:
  - name: mosquitto
    host: mosquitto
    queue_limit: 5000000
    client_id: e10-agent
