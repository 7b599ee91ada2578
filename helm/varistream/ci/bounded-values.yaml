# Two passes as Jobs, on a compatible store, with a scorer.
job:
  model: { kind: lda, topics: 4 }
  training: { passes: 2 }
  checkpoint: { location: s3://models/archive }
s3: { endpoint: "http://s3.data:9000", existingSecret: s3 }
bounded: { activeDeadlineSeconds: 86400 }
serviceAccount: { create: false }
ingest: { replicas: 1 }
worker:
  replicas: 1
  resources:
    requests: { cpu: 500m }
    limits: { cpu: 1500m }
scorer: { enabled: true, replicas: 1 }
