# docker compose -f deploy/compose.yaml up --build -d
name: e10

services:
  agent:
    build: ..
    image: e10-agent:0.2.0
    restart: unless-stopped
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    ports: ["127.0.0.1:19010:19010"]
    volumes:
      # Mount the whole folder. If an editor replaces a mounted file, the container still sees the old one.
      - ./docker/config:/etc/e10-agent:ro
      - agent:/data
    depends_on: [mosquitto]

  mosquitto:
    image: eclipse-mosquitto:2.0.22
    restart: unless-stopped
    stop_grace_period: 1m
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      # Prometheus deletes data that is older than this, including backfilled data.
      - --storage.tsdb.retention.time=2y
      - --web.external-url=http://127.0.0.1:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  alertmanager:
    image: prom/alertmanager:v0.28.1
    restart: unless-stopped
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    # `admin` gets a random password that nobody knows. docs/tasks/deploy.md shows how to set your own.
    entrypoint:
      - sh
      - -ec
      - GF_SECURITY_ADMIN_PASSWORD=$$(head -c 24 /dev/urandom | base64) exec /run.sh
    environment:
      # Viewing needs no login, which is safe only while the port stays on loopback.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  agent:
  mosquitto:
  prometheus:
  alertmanager:
  grafana:
