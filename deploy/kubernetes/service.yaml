# The service is headless, because a shard knows only its own tools.
# Each shard has its own name, such as e10-agent-0.e10-agent.
apiVersion: v1
kind: Service
metadata:
  name: e10-agent
  labels:
    app.kubernetes.io/name: e10-agent
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: e10-agent
  ports:
    - name: web
      port: 19010
