# The one source of the alerts, for the chart and for a plain Prometheus. docs/operations.md says what to do about each.
# All processes of one training job must share their `job` label. The chart narrows the `job` matcher to its release,
# and raises the checkpoint's 900 seconds to three checkpoint intervals.
groups:
  - name: varistream
    rules:
      - alert: VaristreamTrainingStalled
        expr: |
          sum by (namespace, job) (rate(varistream_steps_total{job=~".+"}[5m])) == 0
          and sum by (namespace, job) (varistream_lag_records{job=~".+"}) > 0
        for: 10m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.job }} has records waiting, but takes no steps." }

      - alert: VaristreamNoCoordinator
        expr: |
          count by (namespace, job) (varistream_assigned_partitions{job=~".+"})
          unless count by (namespace, job) (varistream_leader{job=~".+"} == 1)
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "No coordinator of {{ $labels.job }} holds the lease." }

      # The chart knows its services, and asks for each of them.
      - alert: VaristreamNotRunning
        expr: absent(varistream_info{job=~".+"})
        for: 10m
        labels: { severity: critical }
        annotations:
          { summary: 'No {{ or $labels.service "process" }} of {{ or $labels.job "varistream" }} is running.' }

      - alert: VaristreamServiceMissing
        expr: |
          count by (namespace, job) (varistream_leader{job=~".+"} == 1)
          unless (
            count by (namespace, job) (varistream_info{job=~".+", service="ingest"})
            and count by (namespace, job) (varistream_info{job=~".+", service="worker"})
          )
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.job }} has a coordinator, but no ingest or no worker." }

      - alert: VaristreamServiceDown
        expr: |
          varistream_ready{job=~".+"} == 0
          or (up{job=~".+"} == 0 and on (namespace, job, instance) last_over_time(varistream_ready{job=~".+"}[1d]))
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} of {{ $labels.job }} is down or not ready." }

      - alert: VaristreamCheckpointOld
        expr: |
          max by (namespace, job) (
            varistream_checkpoint_age_seconds{job=~".+"} > 900 and varistream_unsaved_documents{job=~".+"} > 0
          )
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.job }} has learned from documents that no checkpoint holds." }

      - alert: VaristreamLagGrowing
        expr: |
          sum by (namespace, job) (varistream_lag_records{job=~".+"}) > 10000
          and sum by (namespace, job) (deriv(varistream_lag_records{job=~".+"}[10m])) > 0
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.job }} falls further and further behind its topic." }

      - alert: VaristreamRejectsHigh
        expr: |
          sum by (namespace, job) (rate(varistream_rejected_records_total{job=~".+"}[10m]))
          > 0.01 * sum by (namespace, job) (rate(varistream_ingested_documents_total{job=~".+"}[10m]))
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.job }} rejects more than one record for every hundred it reads." }

      # The second half catches a loss at start-up, before the first scrape could see the counter at 0.
      - alert: VaristreamRecordsLost
        expr: |
          sum by (namespace, job) (
            increase(varistream_lost_records_total{job=~".+"}[1h]) > 0
            or (varistream_lost_records_total{job=~".+"} > 0 unless varistream_lost_records_total{job=~".+"} offset 1h)
          )
        labels: { severity: critical }
        annotations: { summary: "Retention removed records before {{ $labels.job }} read them." }

      - alert: VaristreamQualityFalling
        expr: |
          avg by (namespace, job) (avg_over_time(varistream_quality_nats{job=~".+"}[30m]))
          < avg by (namespace, job) (avg_over_time(varistream_quality_nats{job=~".+"}[6h] offset 1h)) - 0.2
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.job }} predicts new documents 0.2 nats worse than in the hours before." }

      - alert: VaristreamTopicChanged
        expr: |
          sum by (namespace, job) (
            increase(varistream_topic_events_total{job=~".+", kind=~"change|retirement"}[1h]) > 0
            or (varistream_topic_events_total{job=~".+", kind=~"change|retirement"} > 0
              unless varistream_topic_events_total{job=~".+", kind=~"change|retirement"} offset 1h)
          )
        labels: { severity: warning }
        annotations: { summary: "A topic number of {{ $labels.job }} has come to mean something else." }

      - alert: VaristreamFlood
        expr: |
          sum by (namespace, job) (
            increase(varistream_topic_events_total{job=~".+", kind="flood"}[1h]) > 0
            or (varistream_topic_events_total{job=~".+", kind="flood"} > 0
              unless varistream_topic_events_total{job=~".+", kind="flood"} offset 1h)
          )
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.job }} is setting aside a flood of near-copies." }

      - alert: VaristreamNoFreeSlot
        expr: max by (namespace, job) (varistream_subject_waiting{job=~".+"}) == 1
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.job }} has found a new subject, and has no slot for it." }

      - alert: VaristreamFallbackKernels
        expr: count by (namespace, job) (varistream_info{job=~".+", kernels="typescript"})
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.job }} runs without its C kernels." }

      - alert: VaristreamScorerStale
        expr: max by (namespace, job) (varistream_scorer_stale{job=~".+"}) == 1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The scorer of {{ $labels.job }} cannot load the latest checkpoint." }

      - alert: VaristreamScorerErrors
        expr: |
          sum by (namespace, job) (rate(varistream_scorer_requests_total{job=~".+", code=~"429|5.."}[5m]))
          > 0.01 * sum by (namespace, job) (rate(varistream_scorer_requests_total{job=~".+"}[5m]))
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "The scorer of {{ $labels.job }} refuses or fails over 1% of its requests." }
