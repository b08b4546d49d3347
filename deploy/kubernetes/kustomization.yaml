# kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - statefulset.yaml
  - service.yaml
  - podmonitor.yaml
  - prometheusrule.yaml
images:
  - name: e10-agent
    newName: registry.example.com/e10-agent
    newTag: 0.2.0
configMapGenerator:
  - name: e10-agent
    files:
      - shards/e10-agent-0.yaml
      - shards/e10-agent-1.yaml
    # With a fixed name, a changed config restarts no pod. Reload it with SIGHUP.
    options:
      disableNameSuffixHash: true
