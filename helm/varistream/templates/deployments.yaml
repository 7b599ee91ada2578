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
