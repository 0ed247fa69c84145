apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: keynet-nats
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: keynet-nats}
  policyTypes: [Ingress]
  ingress:
    - from: [{podSelector: {matchLabels: {app.kubernetes.io/name: keynet}}}]
      ports: [{port: 4222}]
    - from: [{podSelector: {matchLabels: {app.kubernetes.io/name: keynet-nats}}}]
      ports: [{port: 6222}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: keynet
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: keynet}
  policyTypes: [Ingress]
  ingress:
    # The nodes' ports are for other machines only.
    - from: [{podSelector: {matchLabels: {app.kubernetes.io/name: keynet}}}]
    - ports: [{port: 7195, protocol: UDP}, {port: 9195}]
