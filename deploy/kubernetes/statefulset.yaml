apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: e10-agent
  labels: &labels
    app.kubernetes.io/name: e10-agent
spec:
  # Each replica is a shard with its own tools. Set this to the number of files in shards/.
  replicas: 2
  serviceName: e10-agent
  podManagementPolicy: Parallel
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10010
        runAsGroup: 10010
        fsGroup: 10010
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: agent
          image: e10-agent
          args: [run]
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: E10_CONFIG
              value: /etc/e10-agent/$(POD_NAME).yaml
          ports:
            - name: web
              containerPort: 19010
          # The server answers once the database has been checked, which reads the whole file.
          startupProbe:
            httpGet: {path: /-/healthy, port: web}
            periodSeconds: 5
            timeoutSeconds: 4
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /-/healthy, port: web}
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /-/ready, port: web}
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /etc/e10-agent, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap:
            name: e10-agent
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        # Use a block device. SQLite's write-ahead log does not work over NFS.
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 20Gi
