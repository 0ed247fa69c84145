apiVersion: v1
kind: Service
metadata:
  name: keynet-nats
spec:
  clusterIP: None
  # The servers must find each other before they are ready.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: keynet-nats}
  ports:
    - {name: client, port: 4222}
    - {name: route, port: 6222}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: keynet-nats
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: keynet-nats}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: keynet-nats
spec:
  serviceName: keynet-nats
  replicas: 3
  # JetStream needs a majority to begin.
  podManagementPolicy: Parallel
  minReadySeconds: 15
  selector:
    matchLabels: {app.kubernetes.io/name: keynet-nats}
  template:
    metadata:
      labels: {app.kubernetes.io/name: keynet-nats}
    spec:
      automountServiceAccountToken: false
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
                matchLabels: {app.kubernetes.io/name: keynet-nats}
      containers:
        - name: keynet-nats
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          image: nats:2.15.1-alpine
          args: [--config, /etc/nats/nats.conf]
          env:
            - name: NATS_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: CLIENT_SECRET
              valueFrom: {secretKeyRef: {name: keynet, key: nats-password}}
            - name: ROUTE_SECRET
              valueFrom: {secretKeyRef: {name: keynet, key: nats-route-password}}
            - {name: NATS_LISTEN, value: "0.0.0.0:4222"}
            - {name: NATS_ROUTE_LISTEN, value: "0.0.0.0:6222"}
            - {name: NATS_MONITOR_LISTEN, value: "0.0.0.0:8222"}
            - {name: NATS_STORE, value: /data}
            - {name: NATS_PASSWORD, value: '"$(CLIENT_SECRET)"'}
            - {name: NATS_ROUTE_PASSWORD, value: '"$(ROUTE_SECRET)"'}
            - name: NATS_ROUTES
              value: >-
                ["nats://route:$(ROUTE_SECRET)@keynet-nats-0.keynet-nats:6222",
                "nats://route:$(ROUTE_SECRET)@keynet-nats-1.keynet-nats:6222",
                "nats://route:$(ROUTE_SECRET)@keynet-nats-2.keynet-nats:6222"]
          ports:
            - {name: client, containerPort: 4222}
            - {name: route, containerPort: 6222}
            - {name: monitor, containerPort: 8222}
          # A server without a majority is not killed. It is ready only once it has caught up, so a
          # rolling update or a drain waits for that before it takes the next.
          startupProbe:
            httpGet: {path: "/healthz?js-enabled-only=true", port: monitor}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: "/healthz?js-enabled-only=true", port: monitor}
            periodSeconds: 20
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /healthz, port: monitor}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: configuration, mountPath: /etc/nats, readOnly: true}
      volumes:
        - name: configuration
          configMap: {name: keynet-nats}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
