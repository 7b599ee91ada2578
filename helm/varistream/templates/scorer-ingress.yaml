{{- with .Values.scorer.ingress }}
{{- if .enabled }}
{{- $context := dict "root" $ "component" "scorer" }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "varistream.metadata" $context | nindent 2 }}
  annotations:
    {{- default dict .annotations | toYaml | nindent 4 }}
spec:
  {{- with .className }}
  ingressClassName: {{ . | quote }}
  {{- end }}
  {{- if .tlsSecret }}
  tls:
    - { secretName: {{ .tlsSecret | quote }}, hosts: {{ list .host | compact | toJson }} }
  {{- end }}
  rules:
    - host: {{ default "" .host | quote }}
      http:
        paths:
          {{- /* Not /metrics or the probes, which share the port and take no token. */}}
          - path: /v1
            pathType: Prefix
            backend:
              service: { name: {{ include "varistream.serviceName" $context }}, port: { name: http } }
{{- end }}
{{- end }}
