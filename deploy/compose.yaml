# Three Keynet machines and three NATS servers on one host. See docs/deployment.md.
name: keynet

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-nats: &nats
  <<: *confined
  image: nats:2.15.1-alpine
  command: [--config, /etc/nats/nats.conf]
  healthcheck:
    test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz?js-enabled-only=true"]
    interval: 10s

x-nats-environment: &nats-environment
  NATS_LISTEN: 0.0.0.0:4222
  NATS_ROUTE_LISTEN: 0.0.0.0:6222
  NATS_MONITOR_LISTEN: 127.0.0.1:8222
  NATS_STORE: /data
  NATS_PASSWORD: '"${NATS_PASSWORD:?}"'
  NATS_ROUTE_PASSWORD: '"${NATS_ROUTE_PASSWORD:?}"'
  NATS_ROUTES: >-
    ["nats://route:${NATS_ROUTE_PASSWORD:?}@nats-a:6222",
    "nats://route:${NATS_ROUTE_PASSWORD:?}@nats-b:6222",
    "nats://route:${NATS_ROUTE_PASSWORD:?}@nats-c:6222"]

x-keynet: &keynet
  <<: *confined
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true
  tmpfs: [/tmp]
  depends_on: [nats-a, nats-b, nats-c]
  # Unlike `keynet status`, /metrics succeeds while NATS or a peer is away.
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as web; web.urlopen("http://127.0.0.1:9195/metrics").read()
    interval: 20s
    timeout: 12s
    start_period: 2m

x-keynet-environment: &keynet-environment
  KEYNET_KEY: ${KEYNET_CLUSTER_KEY:?}
  KEYNET_METRICS: "9195"
  KEYNET_JOIN: >-
    nats://keynet:${NATS_PASSWORD:?}@nats-a:4222,
    nats://keynet:${NATS_PASSWORD:?}@nats-b:4222,
    nats://keynet:${NATS_PASSWORD:?}@nats-c:4222

services:
  nats-a:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats-a}
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats-a:/data"]
  nats-b:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats-b}
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats-b:/data"]
  nats-c:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats-c}
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats-c:/data"]
  keynet-a:
    <<: *keynet
    environment: {<<: *keynet-environment, KEYNET_NAME: a, KEYNET_ADVERTISE: keynet-a}
    ports: ["127.0.0.1:7195:7195/udp"]
    volumes: ["keynet-a:/var/lib/keynet"]
  keynet-b:
    <<: *keynet
    environment: {<<: *keynet-environment, KEYNET_NAME: b, KEYNET_ADVERTISE: keynet-b}
    ports: ["127.0.0.1:7295:7195/udp"]
    volumes: ["keynet-b:/var/lib/keynet"]
  keynet-c:
    <<: *keynet
    environment: {<<: *keynet-environment, KEYNET_NAME: c, KEYNET_ADVERTISE: keynet-c}
    ports: ["127.0.0.1:7395:7195/udp"]
    volumes: ["keynet-c:/var/lib/keynet"]

volumes:
  nats-a:
  nats-b:
  nats-c:
  keynet-a:
  keynet-b:
  keynet-c:
