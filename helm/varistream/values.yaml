# Replaces the release's name in the names of resources.
fullnameOverride: ""

image:
  # Build it from deploy/Dockerfile and push it where the cluster can pull it.
  repository: varistream
  # Default: the chart's appVersion.
  tag: ""
  # sha256:…; takes the place of the tag.
  digest: ""
  pullPolicy: IfNotPresent
  # Names of existing Secrets.
  pullSecrets: []

# The job file, with the same keys. With training.passes the job is bounded and runs as Jobs; without, as Deployments.
# `name` defaults to the release's name. The brokers and the bucket here are placeholders.
job:
  model:
    kind: dapper
    # For a new endless job, set both: the slots between them go to new subjects, and old topics keep their meaning.
    # topics: 50
    # maxTopics: 64
  kafka:
    brokers: ["kafka:9092"]
    topic: documents
  checkpoint:
    # s3://bucket/prefix. Every release needs its own.
    location: s3://models/varistream

kafka:
  # An existing Secret with the SASL account, or OAuth's client id and secret. Set job.kafka.sasl too.
  existingSecret: ""
  usernameKey: username
  passwordKey: password
  tls:
    # An existing Secret with PEM files. Naming one turns TLS on.
    existingSecret: ""
    # Keys in that Secret; an empty one is not used. A client certificate needs both certKey and keyKey.
    caKey: ca.crt
    certKey: ""
    keyKey: ""
  # An existing Secret with the account of job.kafka.schemaRegistry. With a tokenKey, that bearer token is used instead.
  schemaRegistry: { existingSecret: "", usernameKey: username, passwordKey: password, tokenKey: "" }

s3:
  # The URL of a store other than AWS's.
  endpoint: ""
  region: us-east-1
  # An existing Secret with an access key. Leave it empty to use the service account's role.
  existingSecret: ""
  accessKeyIdKey: AWS_ACCESS_KEY_ID
  secretAccessKeyKey: AWS_SECRET_ACCESS_KEY

serviceAccount:
  create: true
  # Default: the release's name if it is created, else the namespace's default account.
  name: ""
  # For a role, such as eks.amazonaws.com/role-arn.
  annotations: {}

# Each component also takes `threads` (default: its CPU limit rounded down, and at least 1), and `nodeSelector`,
# `tolerations`, `affinity` and `topologySpreadConstraints` in place of those under `pods`. A request above its limit
# is lowered to it.
ingest:
  # Those beyond the topic's partition count stand by.
  replicas: 2
  resources:
    requests: { cpu: 1, memory: 1Gi }
    limits: { cpu: 1, memory: 1Gi }
  # By CPU use, in place of `replicas`. Endless jobs only.
  autoscaling: { enabled: false, minReplicas: 1, maxReplicas: 4, targetCpuPercent: 70 }
  # Pods that a node drain may take at once. Endless jobs only.
  disruptionBudget: { enabled: true, maxUnavailable: 1 }

worker:
  # Those beyond the topic's partition count stand by.
  replicas: 2
  resources:
    requests: { cpu: 2, memory: 2Gi }
    limits: { cpu: 2, memory: 2Gi }
  autoscaling: { enabled: false, minReplicas: 1, maxReplicas: 4, targetCpuPercent: 70 }
  disruptionBudget: { enabled: true, maxUnavailable: 1 }

# Always one pod.
coordinator:
  resources:
    requests: { cpu: 2, memory: 4Gi }
    limits: { cpu: 2, memory: 4Gi }

scorer:
  enabled: false
  replicas: 2
  # A checkpoint version to stay on. Default: follow the latest.
  pin: ""
  # Serve only a bounded job's final checkpoint.
  waitForDone: false
  # Seconds between looks for a new checkpoint.
  pollSeconds: 5
  # A larger request gets 413.
  maxBodyBytes: 4194304
  # Requests in progress on one pod; more get 429.
  maxQueue: 128
  # An existing Secret with the bearer token that clients must send.
  token: { existingSecret: "", key: token }
  # Read-only S3 rights of its own: a Secret with the keys named under `s3`, or an existing service account.
  s3ExistingSecret: ""
  serviceAccountName: ""
  service: { type: ClusterIP, port: 80, annotations: {} }
  # Opens /v1 to clients outside the cluster. `tlsSecret` is an existing Secret with the certificate of `host`.
  ingress: { enabled: false, className: "", host: "", tlsSecret: "", annotations: {} }
  # Seconds that a stopping pod goes on serving, while it is taken out of the Service.
  stopDelaySeconds: 5
  resources:
    requests: { cpu: 2, memory: 2Gi }
    limits: { cpu: 2, memory: 2Gi }
  autoscaling: { enabled: false, minReplicas: 2, maxReplicas: 8, targetCpuPercent: 70 }
  disruptionBudget: { enabled: true, maxUnavailable: 1 }

# Writes a score for every record to job.scores.topic.
streamScores:
  enabled: false
  # Those beyond the topic's partition count stand by.
  replicas: 2
  resources:
    requests: { cpu: 2, memory: 2Gi }
    limits: { cpu: 2, memory: 2Gi }
  autoscaling: { enabled: false, minReplicas: 1, maxReplicas: 4, targetCpuPercent: 70 }
  disruptionBudget: { enabled: true, maxUnavailable: 1 }

# Bounded jobs only.
bounded:
  # Failed pods before a Job gives up. A pod that was told to stop does not count.
  backoffLimit: 10
  # Seconds after which an unfinished Job fails; 0 for never. The next `helm upgrade` goes on from its checkpoint.
  activeDeadlineSeconds: 0

# For every pod.
pods:
  # Where /metrics, the probes and the scoring API listen. Use "::" on an IPv6 cluster.
  host: 0.0.0.0
  port: 8080
  # Seconds from SIGTERM to SIGKILL. Services drain for 20 to 25, or above 45 for all but ten of them.
  terminationGracePeriodSeconds: 45
  # Seconds that a container may take to answer its first probe.
  startupSeconds: 300
  # Size of /tmp, the only place that can be written.
  tmpSizeLimit: 1Gi
  labels: {}
  annotations: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  # As in a Pod: for a vocabulary file, a stop list, or NODE_EXTRA_CA_CERTS.
  extraEnv: []
  # As in a container: Secrets and ConfigMaps whose keys become variables. Those that the chart sets come first.
  envFrom: []
  extraVolumes: []
  extraVolumeMounts: []
  securityContext:
    runAsNonRoot: true
    runAsUser: 1000
    runAsGroup: 1000
    fsGroup: 1000
    seccompProfile: { type: RuntimeDefault }
  containerSecurityContext:
    allowPrivilegeEscalation: false
    readOnlyRootFilesystem: true
    capabilities: { drop: [ALL] }

networkPolicy:
  enabled: false
  # Peers that may reach every pod's port, for /metrics. The scorer's API shares that port.
  metricsFrom:
    - namespaceSelector:
        matchLabels: { kubernetes.io/metadata.name: monitoring }
  # Peers that may call the scorer. Default: the pods of the release's namespace.
  scorerFrom:
    - podSelector: {}
  # Pods may reach DNS and the ports that the job names. These peers narrow those of Kafka and S3; empty is anywhere.
  kafkaTo: []
  s3To: []
  # Further egress rules: for brokers that advertise other ports, or a credentials agent.
  extraEgress: []

monitoring:
  # These two need the Prometheus Operator. `labels` are those that your Prometheus selects by.
  serviceMonitor: { enabled: false, interval: 30s, labels: {} }
  prometheusRule:
    enabled: false
    labels: {}
    # Added to every alert, for routing.
    alertLabels: {}
    # Names of alerts to leave out.
    disabled: []
  # A ConfigMap for Grafana's dashboard sidecar. One release's serves all.
  dashboard:
    enabled: false
    labels: { grafana_dashboard: "1" }
