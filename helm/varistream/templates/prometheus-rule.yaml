{{- with .Values.monitoring.prometheusRule }}
{{- if .enabled }}
{{- $options := . }}
{{- $scope := printf "namespace=%q, job=%q" $.Release.Namespace $.Release.Name }}
{{- $oldSeconds := dig "everySeconds" 0 $.Values.job.checkpoint | mulf 3 | int | max 900 }}
{{- $text := $.Files.Get "files/alerts.yaml" | replace "job=~\".+\"" $scope | replace "> 900" (printf "> %d" $oldSeconds) }}
{{- $rules := list }}
{{- range (first (fromYaml $text).groups).rules }}
{{- if not (has .alert $options.disabled) }}
{{- $rules = append $rules (set . "labels" (merge dict $options.alertLabels .labels)) }}
{{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "varistream.metadata" (dict "root" $ "labels" .labels) | nindent 2 }}
spec:
  groups:
    - name: varistream
      rules:
        {{- toYaml $rules | nindent 8 }}
{{- end }}
{{- end }}
