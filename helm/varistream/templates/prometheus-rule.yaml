{{- with .Values.monitoring.prometheusRule }}
{{- if .enabled }}
{{- $options := . }}
{{- $scope := printf "namespace=%q, job=%q" $.Release.Namespace $.Release.Name }}
{{- $oldSeconds := dig "everySeconds" 0 $.Values.job.checkpoint | mulf 3 | int | max 900 }}
{{- $text := $.Files.Get "files/alerts.yaml" | replace "job=~\".+\"" $scope | replace "> 900" (printf "> %d" $oldSeconds) }}
{{- /* A Job's pods are gone once it has completed, so for those the question is whether one ever came up. */}}
{{- $absent := list }}
{{- range include "varistream.deployments" $ | fromJsonArray }}
{{- $own := get $.Values (include "varistream.key" .) }}
{{- if or (dig "autoscaling" "enabled" false $own) (dig "replicas" 1 $own | int) }}
{{- $absent = append $absent (printf "absent(varistream_info{%s, service=%q})" $scope .) }}
{{- end }}
{{- end }}
{{- if include "varistream.jobs" $ | fromJsonArray }}
{{- $completed := printf "kube_job_status_succeeded{namespace=%q, job_name=~\"%s-coordinator-.+\"} > 0" $.Release.Namespace (include "varistream.name" $) }}
{{- $absent = append $absent (printf "(absent_over_time(varistream_info{%s, service=\"coordinator\"}[7d]) unless on (namespace) %s)" $scope $completed) }}
{{- end }}
{{- $rules := list }}
{{- range (first (fromYaml $text).groups).rules }}
{{- if eq .alert "VaristreamNotRunning" }}{{ $_ := set . "expr" (join " or " $absent) }}{{ end }}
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
