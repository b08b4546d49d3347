# Runs the stack on the demo's simulated fab, with 90 days of history in Grafana. It uses separate volumes.
# docker compose -f deploy/compose.yaml -f deploy/compose.demo.yaml up --build -d
name: e10-demo

services:
  # The first two services create the history and load it into Prometheus. They do this only at the first start.
  past:
    build: &build {context: .., args: {EXTRAS: "[demo]"}}
    entrypoint: [sh, -ec]
    command:
      - |
        test ! -e /data/past || exit 0
        e10-agent demo --data-dir /data --history-only --resume
        backfill() {
          e10-agent backfill --config /data/e10.yaml --label job=e10-agent --label instance=127.0.0.1:19010 "$$@"
        }
        # Prometheus's user must be able to delete each file after it has read it.
        mkdir -p -m 777 /data/writing
        backfill --from -90d --to -7d --step 1h > /data/writing/far.om
        backfill --from -7d > /data/writing/near.om
        mv /data/writing /data/past
    volumes: [agent:/data]

  blocks:
    image: prom/prometheus:v3.5.0
    entrypoint: [sh, -ec]
    command:
      - |
        for file in /data/past/*.om; do
          test -e "$$file" || continue
          promtool tsdb create-blocks-from openmetrics --max-block-duration=486h "$$file" /prometheus
          rm -f "$$file"
        done
    volumes: [agent:/data, prometheus:/prometheus]
    depends_on:
      past: {condition: service_completed_successfully}

  agent:
    build: *build
    image: e10-agent-demo
    command: [demo, --data-dir, /data, --resume, --listen, "0.0.0.0:19010"]
    depends_on:
      past: {condition: service_completed_successfully}

  prometheus:
    depends_on:
      blocks: {condition: service_completed_successfully}
