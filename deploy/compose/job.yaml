name: demo
model: { kind: dapper, topics: 20, maxTopics: 25, personas: 4 }
kafka: { brokers: ["kafka:19092"], topic: documents }
checkpoint: { location: "s3://models/demo", everySeconds: 10 }
cluster: { warmUpDocuments: 3000 }
scores: { topic: scores }
