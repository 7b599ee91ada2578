{{- with .Values.monitoring.serviceMonitor }}
{{- if .enabled }}
{{- $metrics := dict "root" $ "component" "metrics" }}
apiVersion: v1
kind: Service
metadata:
  {{- include "varistream.metadata" (merge (dict "name" (include "varistream.serviceName" $metrics)) $metrics) | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "varistream.selector" (dict "root" $) | nindent 4 }}
  ports:
    - { name: http, port: {{ int $.Values.pods.port }}, targetPort: http }
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "varistream.metadata" (dict "root" $ "labels" .labels) | nindent 2 }}
spec:
  {{- /* Alerts and the dashboard tell releases apart by `namespace` and `job`. */}}
  jobLabel: app.kubernetes.io/instance
  selector:
    matchLabels:
      {{- include "varistream.selector" $metrics | nindent 6 }}
  endpoints:
    {{- /* varistream_info has a `service` label of its own. */}}
    - { port: http, path: /metrics, interval: {{ .interval }}, honorLabels: true }
{{- end }}
{{- end }}
