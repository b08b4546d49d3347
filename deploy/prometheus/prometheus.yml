global:
  scrape_interval: 30s
  scrape_timeout: 25s
  evaluation_interval: 30s

rule_files:
  - rules/*.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: [alertmanager:9093]

scrape_configs:
  # The rules and dashboards find the agents by this name.
  - job_name: e10-agent
    static_configs:
      - targets: [agent:19010]
        # The alerts link to this address, so a browser must be able to reach the agent there.
        labels: {instance: "127.0.0.1:19010"}
