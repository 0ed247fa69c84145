# The name gives every ready machine's address, so a client of keynet://keynet fails over.
apiVersion: v1
kind: Service
metadata:
  name: keynet
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: keynet}
  ports:
    - {name: frontend, port: 7195, protocol: UDP}
    - {name: metrics, port: 9195}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: keynet
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: keynet}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: keynet
spec:
  serviceName: keynet
  replicas: 3
  # One founds the cluster, and the others copy it.
  podManagementPolicy: Parallel
  minReadySeconds: 15
  selector:
    matchLabels: {app.kubernetes.io/name: keynet}
  template:
    metadata:
      labels: {app.kubernetes.io/name: keynet}
    spec:
      automountServiceAccountToken: false
      # Otherwise a Service with an address could set KEYNET_PORT to a URL.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: keynet}
      containers:
        - name: keynet
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          image: keynet-search
          args: [serve, /var/lib/keynet/data, --host, 0.0.0.0]
          env:
            - name: KEYNET_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: KEYNET_ADVERTISE
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
            - name: CLIENT_SECRET
              valueFrom: {secretKeyRef: {name: keynet, key: nats-password}}
            - {name: KEYNET_KEY_FILE, value: /etc/keynet/cluster.key}
            - {name: KEYNET_NODES, value: "2"}
            - {name: KEYNET_METRICS, value: "9195"}
            - name: KEYNET_JOIN
              value: >-
                nats://keynet:$(CLIENT_SECRET)@keynet-nats-0.keynet-nats:4222,
                nats://keynet:$(CLIENT_SECRET)@keynet-nats-1.keynet-nats:4222,
                nats://keynet:$(CLIENT_SECRET)@keynet-nats-2.keynet-nats:4222
          ports:
            - {name: frontend, containerPort: 7195, protocol: UDP}
            - {name: metrics, containerPort: 9195}
          # /metrics goes through the front-end's loop and, unlike `keynet status`, succeeds while
          # NATS or a peer is away. It opens after a new machine has its copy: allow an hour.
          startupProbe:
            httpGet: {path: /metrics, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 12
            failureThreshold: 720
          livenessProbe:
            httpGet: {path: /metrics, port: metrics}
            periodSeconds: 20
            timeoutSeconds: 12
          readinessProbe:
            httpGet: {path: /metrics, port: metrics}
            periodSeconds: 15
            timeoutSeconds: 12
          resources:
            requests: {cpu: "2", memory: 2Gi}
          volumeMounts:
            - {name: data, mountPath: /var/lib/keynet}
            - {name: key, mountPath: /etc/keynet, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: key
          secret:
            secretName: keynet
            defaultMode: 288 # 0440
            items: [{key: cluster.key, path: cluster.key}]
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
