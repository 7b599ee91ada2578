{{- with .Values.networkPolicy }}
{{- if .enabled }}
{{- $endpoint := default "https://" $.Values.s3.endpoint | urlParse }}
{{- $s3Port := regexFind ":[0-9]+$" $endpoint.host | trimPrefix ":" | default (ternary 80 443 (eq $endpoint.scheme "http")) }}
{{- $kafkaPorts := list }}
{{- $kafka := $.Values.job.kafka }}
{{- range join "," $kafka.brokers | splitList "," }}
{{- $kafkaPorts = append $kafkaPorts (dict "port" (splitList ":" . | last | trim | int)) }}
{{- end }}
{{- /* Policies add up: the first is for every pod, the others open what only some need. */}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "varistream.metadata" (dict "root" $) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "varistream.selector" (dict "root" $) | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- /* A rule with no peers would let everyone in. */}}
  {{- with .metricsFrom }}
  ingress:
    - { from: {{ toJson . }}, ports: [{ port: http }] }
  {{- end }}
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    - { to: {{ toJson .s3To }}, ports: [{ port: {{ $s3Port }} }] }
    {{- with .extraEgress }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "varistream.metadata" (dict "root" $ "suffix" "kafka") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "varistream.selector" (dict "root" $) | nindent 6 }}
    matchExpressions:
      - { key: app.kubernetes.io/component, operator: NotIn, values: [scorer] }
  policyTypes: [Egress]
  egress:
    - { to: {{ toJson .kafkaTo }}, ports: {{ uniq $kafkaPorts | toJson }} }
    {{- range list (dig "schemaRegistry" "url" "" $kafka) (dig "oauth" "tokenUrl" "" $kafka) | compact }}
    {{- $url := urlParse . }}
    - ports: [{ port: {{ regexFind ":[0-9]+$" $url.host | trimPrefix ":" | default (ternary 80 443 (eq $url.scheme "http")) }} }]
    {{- end }}
{{- if and $.Values.scorer.enabled .scorerFrom }}
{{- $scorer := dict "root" $ "component" "scorer" }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "varistream.metadata" $scorer | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "varistream.selector" $scorer | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - { from: {{ toJson .scorerFrom }}, ports: [{ port: http }] }
{{- end }}
{{- end }}
{{- end }}
