# The agent's config under compose. The image sets the database and the listen address.
web:
  # The agent's name among the containers. With this list, it refuses the names of strangers' web pages.
  hosts: [agent]

mqtt:
  - name: mosquitto
    host: mosquitto
