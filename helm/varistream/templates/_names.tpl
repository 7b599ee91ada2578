{{/* Short enough for a component's name and a Job's hash within 63 characters. A cut name stays unique. */}}
{{- define "varistream.name" -}}
{{- $name := default .Release.Name .Values.fullnameOverride | replace "." "-" -}}
{{- if gt (len $name) 42 -}}
{{- printf "%s-%s" (trunc 35 $name | trimSuffix "-") (sha256sum $name | trunc 6) -}}
{{- else -}}
{{- $name -}}
{{- end -}}
{{- end -}}

{{/* These two take (dict "root" $ "component" NAME); the component is optional. */}}
{{- define "varistream.selector" -}}
app.kubernetes.io/name: varistream
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
{{- with .component }}
app.kubernetes.io/component: {{ . }}
{{- end }}
{{- end -}}

{{- define "varistream.labels" -}}
{{ include "varistream.selector" . }}
app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .root.Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .root.Chart.Name .root.Chart.Version | replace "+" "_" }}
{{- end -}}

{{/* A Service's name, unlike a release's, must start with a letter. */}}
{{- define "varistream.serviceName" -}}
{{- regexReplaceAll "^([0-9])" (include "varistream.name" .root) "varistream-${1}" }}-{{ .component -}}
{{- end -}}

{{/* Takes "root", and optionally "component", more "labels", and a "name" or a "suffix" for it (default: the component). */}}
{{- define "varistream.metadata" -}}
name: {{ default (list (include "varistream.name" .root) (default .component .suffix) | compact | join "-") .name | quote }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- merge (include "varistream.labels" . | fromYaml) (default dict .labels) | toYaml | nindent 2 }}
{{- end -}}

{{- define "varistream.serviceAccount" -}}
{{- $account := .Values.serviceAccount -}}
{{- default (ternary (include "varistream.name" .) "default" $account.create) $account.name -}}
{{- end -}}

{{/* Values that are newer than the chart's first version are missing after `helm upgrade --reuse-values`. */}}
{{- define "varistream.streamsScores" -}}
{{- if (default dict .Values.streamScores).enabled }}true{{ end -}}
{{- end -}}

{{/* The components that run as Deployments, and those that run as Jobs, as JSON lists. */}}
{{- define "varistream.jobs" -}}
{{- ternary (list "ingest" "worker" "coordinator") list (hasKey (default dict .Values.job.training) "passes") | toJson -}}
{{- end -}}

{{- define "varistream.deployments" -}}
{{- $training := ternary (list "ingest" "worker" "coordinator") list (empty (include "varistream.jobs" . | fromJsonArray)) -}}
{{- $scoring := concat (ternary (list "scorer") list .Values.scorer.enabled) (ternary (list "stream-scores") list (include "varistream.streamsScores" . | empty | not)) -}}
{{- concat $training (default list $scoring) | default list | toJson -}}
{{- end -}}

{{/* From a component's name to its key in the values. */}}
{{- define "varistream.key" -}}
{{- replace "stream-scores" "streamScores" . -}}
{{- end -}}
