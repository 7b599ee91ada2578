{{- if .Values.scorer.enabled }}
{{- $context := dict "root" . "component" "scorer" }}
apiVersion: v1
kind: Service
metadata:
  {{- include "varistream.metadata" (merge (dict "name" (include "varistream.serviceName" $context)) $context) | nindent 2 }}
  annotations:
    {{- toYaml .Values.scorer.service.annotations | nindent 4 }}
spec:
  type: {{ .Values.scorer.service.type }}
  selector:
    {{- include "varistream.selector" $context | nindent 4 }}
  ports:
    - { name: http, port: {{ int .Values.scorer.service.port }}, targetPort: http }
{{- end }}
