# A whole cluster on one machine, for trying out: nothing in it has a password, and its ports are on loopback.
# From the repository's root:  docker compose -f deploy/compose.yaml up --build
name: varistream

x-varistream: &varistream
  image: varistream:0.2.0
  pull_policy: never
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  stop_grace_period: 45s
  restart: on-failure
  environment:
    AWS_ENDPOINT_URL_S3: http://s3:9000
    AWS_REGION: us-east-1
    AWS_ACCESS_KEY_ID: test
    AWS_SECRET_ACCESS_KEY: test-only
  volumes:
    - ./compose/job.yaml:/etc/varistream/job.yaml:ro
    - ../demo:/demo:ro
  depends_on:
    publish: { condition: service_completed_successfully }
    s3: { condition: service_healthy }

services:
  kafka:
    image: apache/kafka:4.4.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:19093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:19093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  # The server that the tests use. It keeps its objects in memory, so use `down` rather than `stop`.
  s3:
    build:
      context: compose
      dockerfile_inline: |
        FROM golang:1-alpine
        RUN go install github.com/johannesboyne/gofakes3/cmd/gofakes3@v1.2.0
        USER 1000:1000
        ENTRYPOINT ["gofakes3"]
    command: [-backend=memory, -initialbucket=models, -quiet, "-host=:9000"]
    ports: ["127.0.0.1:9000:9000"]
    healthcheck:
      test: [CMD, wget, -qO/dev/null, "http://127.0.0.1:9000/"]
      interval: 5s

  # Builds the image, creates the topic and fills it with the demo corpus. Each `up` adds the corpus once more.
  publish:
    <<: *varistream
    build: { context: .., dockerfile: deploy/Dockerfile }
    pull_policy: build
    restart: "no"
    command: [publish, /demo/sotu.jsonl.gz, --config=/etc/varistream/job.yaml]
    depends_on:
      kafka: { condition: service_healthy }

  ingest:
    <<: *varistream
    command: [ingest, --config=/etc/varistream/job.yaml, --threads=1, --host=0.0.0.0, --port=8080]

  worker:
    <<: *varistream
    command: [worker, --config=/etc/varistream/job.yaml, --threads=1, --host=0.0.0.0, --port=8080]
    deploy: { replicas: 2 }

  coordinator:
    <<: *varistream
    command: [coordinator, --config=/etc/varistream/job.yaml, --threads=1, --host=0.0.0.0, --port=8080]

  scorer:
    <<: *varistream
    command: [serve, "s3://models/demo", --wait, --threads=1, --host=0.0.0.0, --port=8080]
    ports: ["127.0.0.1:8080:8080"]

  stream-scores:
    <<: *varistream
    command: [stream-scores, --config=/etc/varistream/job.yaml, --threads=1, --host=0.0.0.0, --port=8080]

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./compose/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../helm/varistream/files/alerts.yaml:/etc/prometheus/alerts.yaml:ro

  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/varistream.json
    volumes:
      - ./compose/grafana-source.yaml:/etc/grafana/provisioning/datasources/varistream.yaml:ro
      - ./compose/grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/varistream.yaml:ro
      - ../helm/varistream/files/dashboard.json:/etc/grafana/dashboards/varistream.json:ro
