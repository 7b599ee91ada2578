{{- /* The coordinator has none: with one pod, a budget could only block a node drain. */}}
{{- range $component := without (include "varistream.deployments" . | fromJsonArray) "coordinator" }}
{{- $context := dict "root" $ "component" $component }}
{{- with (get $.Values (include "varistream.key" $component)).disruptionBudget }}
{{- if .enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "varistream.metadata" $context | nindent 2 }}
spec:
  maxUnavailable: {{ .maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "varistream.selector" $context | nindent 6 }}
{{- end }}
{{- end }}
{{- end }}
