# Not in kubernetes/, since Kustomize reads no file above its own folder and needs nats.conf.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/nats.yaml
  - kubernetes/keynet.yaml
  - kubernetes/network.yaml
configMapGenerator:
  - name: keynet-nats
    files: [nats.conf]
images:
  # Where you pushed the image of the Dockerfile. As it stands, this name resolves nowhere.
  - name: keynet-search
    newName: registry.invalid/keynet-search
    newTag: 0.1.0
