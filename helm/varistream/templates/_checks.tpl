{{/* Refuses values that could be installed but never work. It renders nothing. */}}
{{- define "varistream.checks" -}}
{{- $values := .Values -}}
{{- $job := $values.job -}}
{{- $model := $job.model -}}
{{- $placeholders := dict "model" (dict "kind" "dapper") "kafka" (dict "brokers" (list "kafka:9092") "topic" "documents") "checkpoint" (dict "location" "s3://models/varistream") -}}
{{- $hasStore := or $values.s3.endpoint $values.s3.existingSecret $values.serviceAccount.annotations $values.serviceAccount.name $values.pods.extraEnv $values.pods.envFrom -}}
{{- if and (eq (toJson $job) (toJson $placeholders)) (eq $values.image.repository "varistream") (not $hasStore) -}}
{{- fail "The chart's own image, brokers and bucket are placeholders. Set image.repository, job.kafka and job.checkpoint.location, as docs/deploying.md shows." -}}
{{- end -}}
{{- $isInMemory := or (has $model.kind (list "gp-bags" "gp-mcmc")) (eq (toString $model.fit) "in-memory") (and (eq $model.kind "gp-tree") $model.base) -}}
{{- if or $isInMemory (has (printf "%s %s" $model.kind (toString $model.method)) (list "probit partial" "ranking exact")) -}}
{{- fail (printf "job.model: this %s needs all its rows in memory at once, so it cannot learn from a stream. Use `varistream train` on files." $model.kind) -}}
{{- end -}}
{{- range $key := list "deduplicate" "splitWords" -}}
{{- if dig "input" $key false $job }}{{ fail (printf "job.input.%s works only with `varistream train`. Take it out." $key) }}{{ end -}}
{{- end -}}
{{- if and (include "varistream.streamsScores" .) (not $job.scores) -}}
{{- fail "streamScores.enabled needs job.scores.topic: the topic that the scores go to." -}}
{{- end -}}
{{- if ne (has (default "" $job.kafka.sasl) (list "" "aws-msk-iam" "AWS_MSK_IAM")) (empty $values.kafka.existingSecret) -}}
{{- fail "Set job.kafka.sasl and kafka.existingSecret together: the mechanism, and the Secret with its account. aws-msk-iam takes no Secret." -}}
{{- end -}}
{{- if and (dig "ingress" "enabled" false $values.scorer) (not $values.scorer.enabled) -}}
{{- fail "scorer.ingress.enabled needs scorer.enabled." -}}
{{- end -}}
{{- end -}}
