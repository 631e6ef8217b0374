{{- if not .Values.existingPolicyConfigMap -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "weir.metadata" (list . "-policies" "server") | nindent 2 }}
data:
  {{- range $name, $policy := .Values.policies }}
  {{- dict $name (ternary $policy (toYaml $policy) (kindIs "string" $policy)) | toYaml | nindent 2 }}
  {{- else }}
  empty.yaml: "# Add policy files beside this one. Weir follows them without a restart."
  {{- end }}
{{- end }}
