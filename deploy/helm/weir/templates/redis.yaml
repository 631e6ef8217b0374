{{- with .Values.redis.trial }}
{{- if .enabled -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "weir.metadata" (list $ "-redis" "redis") | nindent 2 }}
spec:
  replicas: 1
  # Two at once would each hold part of the counts.
  strategy: {type: Recreate}
  selector:
    matchLabels:
      {{- include "weir.selector" (list $ "redis") | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "weir.selector" (list $ "redis") | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        {{- toYaml $.Values.podSecurityContext | nindent 8 }}
      containers:
        - name: redis
          image: {{ quote .image }}
          command: [redis-server]
          args: [--save, "", --protected-mode, "no", --maxmemory, {{ .maxMemory }}, --maxmemory-policy, noeviction]
          ports:
            - {name: redis, containerPort: 6379}
          readinessProbe:
            tcpSocket: {port: redis}
            periodSeconds: 2
          resources:
            {{- toYaml .resources | nindent 12 }}
          securityContext:
            {{- toYaml $.Values.securityContext | nindent 12 }}
      {{- range $field, $value := pick $.Values "imagePullSecrets" "nodeSelector" "tolerations" }}
      {{- if $value }}
      {{- dict $field $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "weir.metadata" (list $ "-redis" "redis") | nindent 2 }}
spec:
  selector:
    {{- include "weir.selector" (list $ "redis") | nindent 4 }}
  ports:
    - {name: redis, port: 6379, targetPort: redis, appProtocol: tcp}
---
# It has no password, so only Weir may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "weir.metadata" (list $ "-redis" "redis") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "weir.selector" (list $ "redis") | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 6379}]
      from:
        - podSelector:
            matchLabels:
              {{- include "weir.selector" (list $ "server") | nindent 14 }}
{{- end }}
{{- end }}
