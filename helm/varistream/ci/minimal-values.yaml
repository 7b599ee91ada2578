# An endless job, with S3 rights from the service account's role.
job:
  kafka: { brokers: ["kafka.data:9092"], topic: documents }
  checkpoint: { location: s3://models/news }
serviceAccount:
  annotations: { eks.amazonaws.com/role-arn: "arn:aws:iam::111122223333:role/varistream" }
