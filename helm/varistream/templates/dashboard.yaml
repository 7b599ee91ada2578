{{- with .Values.monitoring.dashboard }}
{{- if .enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "varistream.metadata" (dict "root" $ "suffix" "dashboard" "labels" .labels) | nindent 2 }}
data:
  varistream.json: |
    {{- $.Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
{{- end }}
