{{- range $component := include "varistream.jobs" . | fromJsonArray }}
{{- $context := dict "root" $ "component" $component }}
{{- $pod := include "varistream.pod" $context }}
{{- $replicas := dig "replicas" 1 (get $.Values $component) | int }}
{{- /* A Job cannot be changed or run again. So a changed or failed one gets a new name, and goes on from the checkpoint. */}}
{{- $checksum := print $pod $replicas | sha256sum }}
{{- $prefix := printf "%s-%s-" (include "varistream.name" $) $component }}
{{- $name := print $prefix (trunc 8 $checksum) }}
{{- range (lookup "batch/v1" "Job" $.Release.Namespace "").items }}
{{- if and (hasPrefix $prefix .metadata.name) (eq (dig "metadata" "annotations" "checksum/pod" "" .) $checksum) }}
{{- $name = .metadata.name }}
{{- range dig "status" "conditions" list . }}
{{- if and (has .type (list "Failed" "FailureTarget")) (eq .status "True") }}
{{- $name = print $prefix (print $checksum $.Release.Revision | sha256sum | trunc 8) }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "varistream.metadata" (merge (dict "name" $name) $context) | nindent 2 }}
  annotations: { checksum/pod: {{ $checksum | quote }} }
spec:
  parallelism: {{ $replicas }}
  completions: {{ $replicas }}
  backoffLimit: {{ int $.Values.bounded.backoffLimit }}
  {{- with $.Values.bounded.activeDeadlineSeconds }}
  activeDeadlineSeconds: {{ int . }}
  {{- end }}
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
      - action: Ignore
        onExitCodes: { operator: In, values: [143] }
  template:
    {{- $pod | nindent 4 }}
{{- end }}
