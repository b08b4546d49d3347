# The agent's config under compose. The image sets the database and the listen address.
web:
  # The name by which other containers reach the agent. It refuses unknown names, to prevent DNS rebinding.
  hosts: [agent]

mqtt:
  - name: mosquitto
    host: mosquitto
