{{- include "varistream.checks" . -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "varistream.metadata" (dict "root" . "suffix" "job") | nindent 2 }}
data:
  job.yaml: |
    {{- include "varistream.jobFile" . | nindent 4 }}
