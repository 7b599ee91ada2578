# An endless job with everything turned on.
image: { repository: registry.example.com/ml/varistream, pullSecrets: [registry] }
job:
  model: { kind: dapper, topics: 4, maxTopics: 6, personas: 2 }
  kafka: { brokers: ["kafka-0.data:9093", "kafka-1.data:9093"], topic: documents, sasl: scram-sha-512 }
  checkpoint: { location: s3://models/news, everySeconds: 600 }
  scores: { topic: news.scores }
kafka:
  existingSecret: kafka
  tls: { existingSecret: kafka-tls }
s3: { existingSecret: s3 }
ingest:
  autoscaling: { enabled: true }
worker:
  autoscaling: { enabled: true }
  nodeSelector: { pool: compute }
scorer:
  enabled: true
  token: { existingSecret: scorer }
  s3ExistingSecret: s3-read-only
  ingress: { enabled: true, className: nginx, host: scores.example.com, tlsSecret: scores-tls }
  autoscaling: { enabled: true }
streamScores: { enabled: true }
pods:
  labels: { team: search }
  terminationGracePeriodSeconds: 120
  envFrom: [{ configMapRef: { name: proxy, optional: true } }]
  nodeSelector: { pool: general }
  tolerations: [{ key: ml, operator: Exists }]
networkPolicy: { enabled: true }
monitoring:
  serviceMonitor: { enabled: true, labels: { release: prometheus } }
  prometheusRule: { enabled: true, alertLabels: { team: search } }
  dashboard: { enabled: true }
