{{- if and .Values.rbac.create .Values.customResources.enabled }}
{{- /* These lie outside the release's namespace, so their names hold it. */}}
{{- $name := printf "%s.%s" (include "weir.fullname" .) .Release.Namespace }}
{{- range $namespace := default (list "") .Values.customResources.namespaces }}
{{- $kind := ternary "ClusterRole" "Role" (empty $namespace) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $name }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels:
    {{- include "weir.labels" (list $ "server") | nindent 4 }}
rules:
  - {apiGroups: [weirproject.github.io], resources: [ratelimitpolicies], verbs: [list, watch]}
  - {apiGroups: [weirproject.github.io], resources: [ratelimitpolicies/status], verbs: [update]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ $name }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels:
    {{- include "weir.labels" (list $ "server") | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $name }}}
subjects:
  - {kind: ServiceAccount, name: {{ include "weir.serviceAccount" $ | quote }}, namespace: {{ quote $.Release.Namespace }}}
{{- end }}
{{- if .Values.customResources.aggregateRoles }}
{{- range $role, $verbs := dict "view" "get, list, watch" "edit" "create, update, patch, delete, deletecollection" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $name }}.{{ $role }}
  labels:
    {{- include "weir.labels" (list $ "server") | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-{{ $role }}: "true"
rules:
  - {apiGroups: [weirproject.github.io], resources: [ratelimitpolicies], verbs: [{{ $verbs }}]}
{{- end }}
{{- end }}
{{- end }}
