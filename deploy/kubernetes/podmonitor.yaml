apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: e10-agent
  labels:
    app.kubernetes.io/name: e10-agent
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: e10-agent
  # This names the job "e10-agent", which the rules and dashboards look for.
  jobLabel: app.kubernetes.io/name
  podMetricsEndpoints:
    - port: web
      interval: 30s
      scrapeTimeout: 25s
      relabelings:
        # A pod's address changes at each restart. Its name does not.
        - sourceLabels: [__meta_kubernetes_pod_name]
          targetLabel: instance
