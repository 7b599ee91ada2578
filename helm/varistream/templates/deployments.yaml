{{- range $component := include "varistream.deployments" . | fromJsonArray }}
{{- $context := dict "root" $ "component" $component }}
{{- $own := get $.Values (include "varistream.key" $component) }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "varistream.metadata" $context | nindent 2 }}
spec:
  {{- if eq $component "coordinator" }}
  replicas: 1
  strategy: { type: Recreate }
  {{- else }}
  {{- if not $own.autoscaling.enabled }}
  replicas: {{ int $own.replicas }}
  {{- else }}
  {{- /* To leave out a count that Helm has set would take it to 1. So the running count stands, until Helm applies on the server and the autoscaler has taken the field. */}}
  {{- with lookup "apps/v1" "Deployment" $.Release.Namespace (printf "%s-%s" (include "varistream.name" $) $component) }}
  {{- $isOurs := true }}
  {{- range .metadata.managedFields }}
  {{- if and (eq .manager "helm") (eq .operation "Apply") }}{{ $isOurs = hasKey (dig "fieldsV1" "f:spec" dict .) "f:replicas" }}{{ end }}
  {{- end }}
  {{- if $isOurs }}
  replicas: {{ int .spec.replicas }}
  {{- end }}
  {{- end }}
  {{- end }}
  strategy:
    type: RollingUpdate
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  {{- end }}
  selector:
    matchLabels:
      {{- include "varistream.selector" $context | nindent 6 }}
  template:
    {{- include "varistream.pod" $context | nindent 4 }}
{{- end }}
