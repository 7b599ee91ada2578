// The chart's values schema. Its `job` is the job file's own schema, so the two cannot disagree.
import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { jobJsonSchema } from '#shared/config/load';

const closed = (properties, required = []) => ({ type: 'object', additionalProperties: false, properties, required });
const whole = (minimum, maximum) => ({ type: 'integer', minimum, maximum });
const matching = (pattern) => ({ type: 'string', pattern });
const listOf = (items) => ({ type: 'array', items });
const [text, flag] = [{ type: 'string' }, { type: 'boolean' }];
const texts = { type: 'object', additionalProperties: text };
/** Passed on to Kubernetes, which checks it. */
const passed = { type: 'object' };
const port = whole(1, 65_535);

const quantity = { type: ['string', 'number'], pattern: '^[0-9.]+([mkMGT]|[KMGT]i)?$' };
const amounts = closed({
  cpu: { ...quantity, pattern: '^[0-9.]+m?$' },
  memory: quantity,
  'ephemeral-storage': quantity,
});
const placement = {
  nodeSelector: texts,
  tolerations: listOf(passed),
  affinity: passed,
  topologySpreadConstraints: listOf(passed),
};
const component = { resources: closed({ requests: amounts, limits: amounts }), threads: whole(1, 256), ...placement };
const replicated = {
  ...component,
  replicas: whole(0),
  autoscaling: closed({ enabled: flag, minReplicas: whole(1), maxReplicas: whole(1), targetCpuPercent: whole(1) }),
  disruptionBudget: closed({
    enabled: flag,
    maxUnavailable: { ...whole(0), type: ['integer', 'string'], pattern: '^[0-9]+%$' },
  }),
};

function jobSchema() {
  // Help texts and defaults stay in one place, the program.
  const isNote = (key, value) =>
    key === '$schema' || key === 'default' || (key === 'description' && typeof value === 'string');
  const job = JSON.parse(JSON.stringify(jobJsonSchema(), (key, value) => (isNote(key, value) ? undefined : value)));
  const { model, kafka, training, checkpoint } = job.properties;
  // One branch for each kind, so that an error speaks of the chosen model only.
  const kinds = model.anyOf.map((options) => options.properties.kind.const);
  const allOf = model.anyOf.map((options, i) => ({
    if: { not: { properties: { kind: { const: kinds[i] } } } },
    else: options,
  }));
  job.properties.model = { type: 'object', required: ['kind'], properties: { kind: { enum: kinds } }, allOf };
  // A ConfigMap is no place for an account, and each component has its own thread count.
  for (const key of ['username', 'password']) delete kafka.properties[key];
  for (const key of ['username', 'password', 'token']) delete kafka.properties.schemaRegistry.properties[key];
  kafka.properties.schemaRegistry.properties.url = matching('^https?://[^@]+$');
  for (const key of ['threads', 'spool', 'rejects']) delete training.properties[key];
  checkpoint.properties.location = matching('^s3://[^/]+');
  checkpoint.required = ['location'];
  return { ...job, required: ['model', 'kafka', 'checkpoint'] };
}

export function valuesSchema() {
  const alerts = parse(readFileSync(new URL('varistream/files/alerts.yaml', import.meta.url), 'utf8'));
  const values = closed({
    // Helm adds these two to a subchart's values.
    global: passed,
    enabled: flag,
    fullnameOverride: matching('^([a-z]([a-z0-9-]*[a-z0-9])?)?$'),
    image: closed({
      repository: matching('.'),
      tag: text,
      digest: matching('^(sha256:[0-9a-f]{64})?$'),
      pullPolicy: { enum: ['Always', 'IfNotPresent', 'Never'] },
      pullSecrets: listOf(text),
    }),
    job: jobSchema(),
    kafka: closed({
      existingSecret: text,
      usernameKey: text,
      passwordKey: text,
      tls: closed({ existingSecret: text, caKey: text, certKey: text, keyKey: text }),
      schemaRegistry: closed({ existingSecret: text, usernameKey: text, passwordKey: text, tokenKey: text }),
    }),
    s3: closed({
      endpoint: matching('^(https?://.+)?$'),
      region: matching('.'),
      existingSecret: text,
      accessKeyIdKey: text,
      secretAccessKeyKey: text,
    }),
    serviceAccount: closed({ create: flag, name: text, annotations: texts }),
    ingest: closed(replicated),
    worker: closed(replicated),
    coordinator: closed(component),
    scorer: closed({
      ...replicated,
      enabled: flag,
      pin: matching('^([0-9]{8,}-e[0-9]+-[0-9a-f]{8})?$'),
      waitForDone: flag,
      pollSeconds: { type: 'number', minimum: 0.05, maximum: 600 },
      maxBodyBytes: whole(1, 2 ** 28),
      maxQueue: whole(1),
      token: closed({ existingSecret: text, key: text }),
      s3ExistingSecret: text,
      serviceAccountName: text,
      service: closed({ type: { enum: ['ClusterIP', 'NodePort', 'LoadBalancer'] }, port, annotations: texts }),
      ingress: closed({ enabled: flag, className: text, host: text, tlsSecret: text, annotations: texts }),
      stopDelaySeconds: whole(0, 3600),
    }),
    streamScores: closed({ ...replicated, enabled: flag }),
    bounded: closed({ backoffLimit: whole(0), activeDeadlineSeconds: whole(0) }),
    pods: closed({
      ...placement,
      host: matching('.'),
      port: whole(1024, 65_535),
      terminationGracePeriodSeconds: whole(30),
      startupSeconds: whole(10),
      tmpSizeLimit: quantity,
      labels: texts,
      annotations: texts,
      priorityClassName: text,
      extraEnv: listOf(passed),
      envFrom: listOf(passed),
      extraVolumes: listOf(passed),
      extraVolumeMounts: listOf(passed),
      securityContext: passed,
      containerSecurityContext: passed,
    }),
    networkPolicy: closed({
      enabled: flag,
      ...Object.fromEntries(
        ['metricsFrom', 'scorerFrom', 'kafkaTo', 's3To', 'extraEgress'].map((key) => [key, listOf(passed)]),
      ),
    }),
    monitoring: closed({
      serviceMonitor: closed({ enabled: flag, interval: matching('^[0-9]+[sm]$'), labels: texts }),
      prometheusRule: closed({
        enabled: flag,
        labels: texts,
        alertLabels: texts,
        disabled: listOf({ enum: alerts.groups[0].rules.map(({ alert }) => alert) }),
      }),
      dashboard: closed({ enabled: flag, labels: texts }),
    }),
  });
  return { $schema: 'https://json-schema.org/draft/2020-12/schema', ...values };
}
