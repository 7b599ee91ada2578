{{- range $component := include "varistream.jobs" . | fromJsonArray }}
{{- $context := dict "root" $ "component" $component }}
{{- $pod := include "varistream.pod" $context }}
{{- $replicas := dig "replicas" 1 (get $.Values $component) | int }}
{{- /* A Job cannot be changed, so a changed one gets a new name. It goes on from the checkpoint. */}}
{{- $suffix := printf "%s-%s" $component (print $pod $replicas | sha256sum | trunc 8) }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "varistream.metadata" (merge (dict "suffix" $suffix) $context) | nindent 2 }}
spec:
  parallelism: {{ $replicas }}
  completions: {{ $replicas }}
  backoffLimit: {{ int $.Values.bounded.backoffLimit }}
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
      - action: Ignore
        onExitCodes: { operator: In, values: [143] }
  template:
    {{- $pod | nindent 4 }}
{{- end }}
