{{/* A quantity such as 500m or 2Gi, as a plain number. */}}
{{- define "varistream.amount" -}}
{{- $units := dict "m" 1e-3 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 -}}
{{- $unit := regexFind "[a-zA-Z]+$" (toString .) -}}
{{- mulf (trimSuffix $unit (toString .) | float64) (default 1 (get $units $unit)) -}}
{{- end -}}

{{/* These take a component's values. A lower limit lowers the request with it: Kubernetes refuses one above its limit. */}}
{{- define "varistream.resources" -}}
{{- $resources := deepCopy (default dict .resources) -}}
{{- range $name, $limit := $resources.limits -}}
{{- if gt (include "varistream.amount" (dig "requests" $name 0 $resources) | float64) (include "varistream.amount" $limit | float64) -}}
{{- $_ := set $resources.requests $name $limit -}}
{{- end -}}
{{- end -}}
{{- toYaml $resources -}}
{{- end -}}

{{/* Node does not always see a container's CPU limit, so it is told. */}}
{{- define "varistream.threads" -}}
{{- $cores := dig "resources" "limits" "cpu" (dig "resources" "requests" "cpu" 1 .) . | include "varistream.amount" -}}
{{- default (floor $cores | int | max 1 | min 256) .threads | int -}}
{{- end -}}
