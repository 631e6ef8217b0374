image: {digest: "sha256:2c26b46b68ffc68ff99b453c1d30413413422d706483bfa0f98a5e886266e7ae"}
imagePullSecrets: [{name: registry}]
policies:
  text.yaml: |
    domain: text
    limits: [{name: all, rate: 1/s}]
  tree.yaml: {domain: tree, limits: [{name: all, quota: 10000000}]}
customResources:
  namespaces: [everything]
  selector: tier in (edge,inner)
  aggregateRoles: true
  allow:
    domains: {"*": ["{namespace}"]}
    secretEnvs: {everything: [JWT_SECRET]}
    jwksURLs: {everything: ["https://127.0.0.1:1/jwks.json"]}
    stores: {everything: [cache]}
redis:
  passwordSecret: {name: credentials}
  tlsSecret: {name: certificate, clientCertificate: true}
admin:
  tokenSecret: {name: credentials}
  readTokenSecret: {name: credentials}
tls:
  grpc: {secretName: certificate, clientAuth: true}
  admin: {secretName: certificate}
  http: {secretName: certificate}
trustedProxies: [10.0.0.0/8, loopback]
extraArgs: [--max-held=100]
extraEnv: [{name: WEIR_MAX_KEYS, value: "1000"}]
service: {headless: true, annotations: {team: edge}}
serviceAccount: {name: limiter, annotations: {team: edge}}
autoscaling: {enabled: true}
podDisruptionBudget: {maxUnavailable: 25%}
networkPolicy:
  enabled: true
  from: [{namespaceSelector: {}}]
  adminFrom: [{podSelector: {matchLabels: {role: operator}}}]
  egress: [{ports: [{port: 6379}]}]
serviceMonitor: {enabled: true, labels: {release: prometheus}, tlsConfig: {serverName: weir}}
podLabels: {team: edge}
podAnnotations: {sidecar.istio.io/inject: "false"}
nodeSelector: {kubernetes.io/os: linux}
tolerations: [{key: edge, operator: Exists}]
affinity:
  nodeAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
      - {weight: 1, preference: {matchExpressions: [{key: edge, operator: Exists}]}}
