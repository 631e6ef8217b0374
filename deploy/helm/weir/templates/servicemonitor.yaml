{{- if .Values.serviceMonitor.enabled -}}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "weir.fullname" . | quote }}
  namespace: {{ quote .Release.Namespace }}
  labels:
    {{- merge (dict) (default dict .Values.serviceMonitor.labels) (include "weir.labels" (list . "server") | fromYaml) | toYaml | nindent 4 }}
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      {{- include "weir.selector" (list . "server") | nindent 6 }}
  endpoints:
    - port: http
      path: /metrics
      scheme: {{ ternary "http" "https" (empty .Values.tls.http.secretName) }}
      interval: {{ .Values.serviceMonitor.interval }}
      {{- with .Values.serviceMonitor.tlsConfig }}
      tlsConfig:
        {{- toYaml . | nindent 8 }}
      {{- end }}
{{- end }}
