{{- define "varistream.jobFile" -}}
{{- $job := merge (deepCopy .Values.job) (dict "name" (include "varistream.name" .)) -}}
{{- with include "varistream.drainSeconds" . }}{{ $job = merge $job (dict "cluster" (dict "drainSeconds" (int .))) }}{{ end -}}
{{- $tls := .Values.kafka.tls -}}
{{- if $tls.existingSecret -}}
{{- $_ := set $job.kafka "tls" true -}}
{{- range $setting, $key := dict "caFile" $tls.caKey "certFile" $tls.certKey "keyFile" $tls.keyKey -}}
{{- if $key }}{{ $_ := set $job.kafka $setting (printf "/etc/varistream/kafka/%s" $key) }}{{ end -}}
{{- end -}}
{{- end -}}
{{- toYaml $job -}}
{{- end -}}

{{/* Seconds to drain, if the grace period is above the chart's own. Ten are left for closing connections. */}}
{{- define "varistream.drainSeconds" -}}
{{- $grace := int .Values.pods.terminationGracePeriodSeconds -}}
{{- if gt $grace 45 }}{{ sub $grace 10 | min 86400 }}{{ end -}}
{{- end -}}

{{- define "varistream.secretVariable" -}}
- name: {{ index . 0 }}
  valueFrom:
    secretKeyRef: { name: {{ index . 1 | quote }}, key: {{ index . 2 | quote }} }
{{- end -}}

{{/* The rest take (dict "root" $ "component" NAME). */}}
{{- define "varistream.env" -}}
{{- $values := .root.Values -}}
{{- $isScorer := eq .component "scorer" -}}
- { name: AWS_REGION, value: {{ $values.s3.region | quote }} }
{{- with $values.s3.endpoint }}
- { name: AWS_ENDPOINT_URL_S3, value: {{ . | quote }} }
{{- end }}
{{- $hasOwnRights := and $isScorer (or $values.scorer.s3ExistingSecret $values.scorer.serviceAccountName) | empty | not }}
{{- with ternary $values.scorer.s3ExistingSecret $values.s3.existingSecret $hasOwnRights }}
{{ include "varistream.secretVariable" (list "AWS_ACCESS_KEY_ID" . $values.s3.accessKeyIdKey) }}
{{ include "varistream.secretVariable" (list "AWS_SECRET_ACCESS_KEY" . $values.s3.secretAccessKeyKey) }}
{{- end }}
{{- if $isScorer }}
{{- with $values.scorer.token.existingSecret }}
{{ include "varistream.secretVariable" (list "VARISTREAM_SERVE_TOKEN" . $values.scorer.token.key) }}
{{- end }}
{{- else }}
{{- with $values.kafka.existingSecret }}
{{ include "varistream.secretVariable" (list "VARISTREAM_KAFKA_USERNAME" . $values.kafka.usernameKey) }}
{{ include "varistream.secretVariable" (list "VARISTREAM_KAFKA_PASSWORD" . $values.kafka.passwordKey) }}
{{- end }}
{{- $registry := default dict $values.kafka.schemaRegistry }}
{{- if $registry.existingSecret }}
{{- range $name, $key := ternary (dict "USERNAME" $registry.usernameKey "PASSWORD" $registry.passwordKey) (dict "TOKEN" $registry.tokenKey) (empty $registry.tokenKey) }}
{{ include "varistream.secretVariable" (list (printf "VARISTREAM_KAFKA_SCHEMA_REGISTRY_%s" $name) $registry.existingSecret $key) }}
{{- end }}
{{- end }}
{{- end }}
{{- with $values.pods.extraEnv }}
{{ toYaml . }}
{{- end }}
{{- end -}}

{{- define "varistream.command" -}}
{{- $values := .root.Values -}}
{{- if has .component (include "varistream.jobs" .root | fromJsonArray) -}}
{{- /* A service that is told to stop drains and exits 0, which a Job would take for the end of training. */ -}}
command:
  - sh
  - -c
  - varistream "$@" & trap 'kill $!; wait $!; exit 143' TERM; wait $!
  - varistream
{{- else -}}
command: [varistream]
{{- end }}
args:
  {{- if eq .component "scorer" }}
  - serve
  - {{ $values.job.checkpoint.location | quote }}
  - --poll-seconds={{ $values.scorer.pollSeconds }}
  - --max-body-bytes={{ int $values.scorer.maxBodyBytes }}
  - --max-queue={{ int $values.scorer.maxQueue }}
  {{- with include "varistream.drainSeconds" .root }}
  - --drain-seconds={{ . }}
  {{- end }}
  - {{ ternary (ternary "--wait-for-done" "--wait" (default false $values.scorer.waitForDone)) (printf "--pin=%s" $values.scorer.pin) (empty $values.scorer.pin) }}
  {{- else }}
  - {{ .component }}
  - --config=/etc/varistream/job/job.yaml
  {{- end }}
  - --threads={{ include "varistream.threads" (get $values (include "varistream.key" .component)) }}
  - {{ printf "--host=%s" $values.pods.host | quote }}
  - --port={{ int $values.pods.port }}
{{- end -}}

{{- define "varistream.pod" -}}
{{- $values := .root.Values -}}
{{- $pods := $values.pods -}}
{{- $own := get $values (include "varistream.key" .component) -}}
{{- $readsJob := ne .component "scorer" -}}
{{- $image := $values.image -}}
{{- $annotations := deepCopy $pods.annotations -}}
{{- if $readsJob }}{{ $_ := set $annotations "checksum/job" (include "varistream.jobFile" .root | sha256sum) }}{{ end -}}
metadata:
  labels:
    {{- merge (include "varistream.selector" . | fromYaml) $pods.labels | toYaml | nindent 4 }}
  annotations:
    {{- toYaml $annotations | nindent 4 }}
spec:
  restartPolicy: {{ ternary "Never" "Always" (has .component (include "varistream.jobs" .root | fromJsonArray)) }}
  serviceAccountName: {{ default (include "varistream.serviceAccount" .root) $own.serviceAccountName | quote }}
  automountServiceAccountToken: false
  enableServiceLinks: false
  terminationGracePeriodSeconds: {{ add $pods.terminationGracePeriodSeconds (default 0 $own.stopDelaySeconds) }}
  securityContext:
    {{- toYaml $pods.securityContext | nindent 4 }}
  {{- with $image.pullSecrets }}
  imagePullSecrets:
    {{- range . }}
    - name: {{ . | quote }}
    {{- end }}
  {{- end }}
  {{- range $key := list "priorityClassName" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
  {{- with default (get $pods $key) (get $own $key) }}
  {{- dict $key . | toYaml | nindent 2 }}
  {{- end }}
  {{- end }}
  containers:
    - name: {{ .component }}
      {{- if $image.digest }}
      image: {{ printf "%s@%s" $image.repository $image.digest | quote }}
      {{- else }}
      image: {{ printf "%s:%s" $image.repository (default .root.Chart.AppVersion $image.tag) | quote }}
      {{- end }}
      imagePullPolicy: {{ $image.pullPolicy }}
      {{- include "varistream.command" . | nindent 6 }}
      env:
        {{- include "varistream.env" . | nindent 8 }}
      {{- with $pods.envFrom }}
      envFrom:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      ports:
        - { name: http, containerPort: {{ int $pods.port }} }
      startupProbe:
        httpGet: { path: /healthz, port: http }
        periodSeconds: 2
        timeoutSeconds: 5
        failureThreshold: {{ div $pods.startupSeconds 2 }}
      readinessProbe:
        httpGet: { path: /readyz, port: http }
        periodSeconds: 5
        timeoutSeconds: 5
      {{- /* A large model's step can keep the main thread from answering for a while. */}}
      livenessProbe:
        httpGet: { path: /healthz, port: http }
        periodSeconds: 20
        timeoutSeconds: 10
        failureThreshold: 6
      {{- with $own.stopDelaySeconds }}
      lifecycle:
        preStop:
          exec: { command: [sleep, {{ . | quote }}] }
      {{- end }}
      resources:
        {{- include "varistream.resources" $own | nindent 8 }}
      securityContext:
        {{- toYaml $pods.containerSecurityContext | nindent 8 }}
      terminationMessagePolicy: FallbackToLogsOnError
      volumeMounts:
        - { name: tmp, mountPath: /tmp }
        {{- if $readsJob }}
        - { name: job, mountPath: /etc/varistream/job, readOnly: true }
        {{- if $values.kafka.tls.existingSecret }}
        - { name: kafka-tls, mountPath: /etc/varistream/kafka, readOnly: true }
        {{- end }}
        {{- end }}
        {{- with $pods.extraVolumeMounts }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
  volumes:
    - name: tmp
      emptyDir: { sizeLimit: {{ $pods.tmpSizeLimit | quote }} }
    {{- if $readsJob }}
    - name: job
      configMap: { name: "{{ include "varistream.name" .root }}-job" }
    {{- with $values.kafka.tls.existingSecret }}
    - name: kafka-tls
      secret: { secretName: {{ . | quote }} }
    {{- end }}
    {{- end }}
    {{- with $pods.extraVolumes }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end -}}
