apiVersion: v2
name: varistream
description: Trains one varistream job from Kafka into S3, and serves its checkpoints
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.27.0-0"
