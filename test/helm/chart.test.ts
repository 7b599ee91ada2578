import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { z } from 'zod';
import { checkJob } from '#shared/config/load';
import { settingsOf } from '#shared/config/settings';
import { canStream, models } from '#shared/models/registry';
import { dashboard } from '../../helm/dashboard.js';
import { valuesSchema } from '../../helm/values-schema.js';
import { CHART, render, selects } from '../support/chart.js';
import { scratchPaths } from '../support/cli.js';
import { findTool, run } from '../support/tools.js';

const scratch = scratchPaths();
const [helm, validator] = [await findTool('helm'), await findTool('kubernetes-validate')];
const SCENARIOS = readdirSync(join(CHART, 'ci')).map((file) => file.replace('-values.yaml', ''));
const read = (path) => readFileSync(join(CHART, path), 'utf8');
const asJson = (value) => JSON.parse(JSON.stringify(value));
const containerOf = (rendered, component) => rendered.pod(component).spec.containers[0];
const jobOf = (rendered) => parse(rendered.named('ConfigMap', 'news-job').data['job.yaml']);

/** kubernetes-validate only warns of kinds that it does not know. These are the Prometheus Operator's fields that we use. */
const texts = z.record(z.string(), z.string());
const duration = z.string().regex(/^\d+[smh]$/);
const rule = z.strictObject({
  alert: z.string(),
  expr: z.string(),
  for: duration.optional(),
  labels: texts,
  annotations: texts,
});
const OPERATOR_SPECS = {
  ServiceMonitor: z.strictObject({
    jobLabel: z.string(),
    selector: z.strictObject({ matchLabels: texts }),
    endpoints: z.array(
      z.strictObject({ port: z.string(), path: z.string(), interval: duration, honorLabels: z.boolean() }),
    ),
  }),
  PrometheusRule: z.strictObject({ groups: z.array(z.strictObject({ name: z.string(), rules: z.array(rule) })) }),
};

test('the generated files are up to date (node helm/generate.js)', () => {
  expect(JSON.parse(read('values.schema.json'))).toEqual(asJson(valuesSchema()));
  expect(JSON.parse(read('files/dashboard.json'))).toEqual(dashboard());
});

test("the chart's application is this version", () => {
  expect(parse(read('Chart.yaml')).appVersion).toBe(JSON.parse(read('../../package.json')).version);
});

describe.skipIf(!helm)('the chart', () => {
  const charts = {};
  beforeAll(async () => {
    for (const scenario of SCENARIOS) charts[scenario] = await render(scenario);
  });

  test.each(SCENARIOS)('%s: it lints, and its job file is one that the services take', async (scenario) => {
    const { stdout } = await run(helm, ['lint', '--strict', CHART, '-f', join(CHART, 'ci', `${scenario}-values.yaml`)]);
    expect(stdout).toContain('0 chart(s) failed');
    expect(checkJob(jobOf(charts[scenario])).name).toBe('news');
  });

  test.skipIf(!validator)('every scenario validates against the Kubernetes schemas', async () => {
    const resources = Object.values(charts).flatMap((rendered) => rendered.resources);
    const builtIn = resources.filter(({ kind }) => !OPERATOR_SPECS[kind]);
    for (const { apiVersion, kind, spec } of resources.filter((each) => !builtIn.includes(each))) {
      expect([apiVersion, OPERATOR_SPECS[kind].safeParse(spec).error]).toEqual(['monitoring.coreos.com/v1', undefined]);
    }
    const file = scratch('rendered.yaml');
    writeFileSync(file, builtIn.map((resource) => JSON.stringify(resource)).join('\n---\n'));
    const { stdout } = await run(validator, ['--strict', file]);
    expect(stdout.match(/passed for resource/g)).toHaveLength(builtIn.length);
  });

  test.each(SCENARIOS)('%s: every pod is hardened, limited, probed and given time to drain', (scenario) => {
    expect(charts[scenario].workloads.length).toBeGreaterThanOrEqual(3);
    for (const { spec } of charts[scenario].workloads) {
      expect(spec.template.spec).toMatchObject({
        enableServiceLinks: false,
        automountServiceAccountToken: false,
        securityContext: { runAsNonRoot: true, runAsUser: 1000 },
        containers: [
          {
            securityContext: { readOnlyRootFilesystem: true, allowPrivilegeEscalation: false },
            resources: { limits: { memory: expect.any(String) } },
            readinessProbe: { httpGet: { path: '/readyz' } },
            livenessProbe: { httpGet: { path: '/healthz' } },
          },
        ],
      });
      expect(spec.template.spec.terminationGracePeriodSeconds).toBeGreaterThan(30);
    }
  });

  test('what is turned off renders nothing', () => {
    expect([...new Set(charts.minimal.resources.map(({ kind }) => kind))].sort()).toEqual([
      'ConfigMap',
      'Deployment',
      'PodDisruptionBudget',
      'ServiceAccount',
    ]);
    expect(charts.minimal.workload('scorer')).toBeUndefined();
    expect(charts.bounded.all('ServiceAccount')).toEqual([]);
  });

  test('an endless job is Deployments with one coordinator, and a bounded one is Jobs beside the scorer', () => {
    expect(charts.minimal.workload('coordinator').spec).toMatchObject({ replicas: 1, strategy: { type: 'Recreate' } });
    const kinds = ['ingest', 'worker', 'coordinator', 'scorer'].map((name) => charts.bounded.workload(name).kind);
    expect(kinds).toEqual(['Job', 'Job', 'Job', 'Deployment']);
  });

  test('every selector and autoscaler finds what it is meant for', () => {
    const { all, named, workloads } = charts.production;
    const found = (labels) =>
      workloads
        .filter(({ spec }) => selects(labels, spec.template.metadata.labels))
        .map(({ metadata }) => metadata.name);
    for (const { metadata, spec } of all('Deployment', 'PodDisruptionBudget')) {
      expect(found(spec.selector.matchLabels)).toEqual([metadata.name]);
    }
    expect(found(named('Service', 'news-scorer').spec.selector)).toEqual(['news-scorer']);
    expect(found(named('Service', 'news-metrics').spec.selector)).toHaveLength(5);
    expect(all('HorizontalPodAutoscaler')).toHaveLength(3);
    for (const { spec } of all('HorizontalPodAutoscaler')) {
      expect(named('Deployment', spec.scaleTargetRef.name).spec).not.toHaveProperty('replicas');
    }
  });

  test('credentials come from Secrets or the role, and the scorer gets only its own', () => {
    const secretsOf = (rendered, component) => [
      ...new Set(containerOf(rendered, component).env.flatMap(({ valueFrom }) => valueFrom?.secretKeyRef.name ?? [])),
    ];
    expect(secretsOf(charts.production, 'worker')).toEqual(['s3', 'kafka']);
    expect(secretsOf(charts.production, 'scorer')).toEqual(['s3-read-only', 'scorer']);
    expect(secretsOf(charts.minimal, 'worker')).toEqual([]);
    const account = charts.minimal.named('ServiceAccount', charts.minimal.pod('worker').spec.serviceAccountName);
    expect(account.metadata.annotations).toHaveProperty(['eks.amazonaws.com/role-arn']);
  });

  test("a registry's account comes from a Secret and its port is opened; MSK IAM needs no Secret", async () => {
    const kafka = { brokers: 'a:9098, b:9098', sasl: 'aws-msk-iam', schemaRegistry: { url: 'https://registry:8081' } };
    const values = { job: { kafka }, kafka: { existingSecret: '', schemaRegistry: { existingSecret: 'registry' } } };
    const rendered = await render('production', values);
    const names = containerOf(rendered, 'stream-scores').env.map(({ name }) => name);
    expect(names.filter((name) => name.includes('KAFKA'))).toEqual(
      ['PASSWORD', 'USERNAME'].map((part) => `VARISTREAM_KAFKA_SCHEMA_REGISTRY_${part}`),
    );
    const { egress } = rendered.named('NetworkPolicy', 'news-kafka').spec;
    expect(egress.flatMap(({ ports }) => ports)).toEqual([{ port: 9098 }, { port: 8081 }]);
    await expect(render('minimal', { streamScores: { enabled: true } })).rejects.toThrow(/needs job.scores.topic/);
    const leaking = { job: { kafka: { schemaRegistry: { url: 'https://me:secret@registry' } } } };
    await expect(render('minimal', leaking)).rejects.toThrow(/schemaRegistry/);
  });

  test('threads follow the CPU limit, rounded down, unless they are given', async () => {
    const cpu = (amount) => ({ resources: { requests: { cpu: '100m' }, limits: { cpu: amount } } });
    const values = { ingest: cpu('250m'), worker: cpu('3500m'), coordinator: cpu(6), scorer: { threads: 9 } };
    const rendered = await render('production', values);
    const threads = Object.keys(values).map((name) =>
      containerOf(rendered, name).args.find((arg) => /threads/.test(arg)),
    );
    expect(threads).toEqual([1, 3, 6, 9].map((count) => `--threads=${count}`));
  });

  test('a changed job replaces the training pods, but not the scorer, and large numbers survive', async () => {
    const changed = await render('bounded', { job: { training: { passes: 3, seed: 4_000_000_001 } } });
    expect(checkJob(jobOf(changed)).training.seed).toBe(4_000_000_001);
    expect(changed.workload('worker').metadata.name).not.toBe(charts.bounded.workload('worker').metadata.name);
    expect(changed.workload('scorer')).toEqual(charts.bounded.workload('scorer'));
  });

  test('the drain follows a longer grace period, unless the job sets it', async () => {
    expect(checkJob(jobOf(charts.production)).cluster.drainSeconds).toBe(110);
    expect(containerOf(charts.production, 'scorer').args).toContain('--drain-seconds=110');
    expect(jobOf(charts.minimal).cluster).toBeUndefined();
    expect(jobOf(await render('production', { job: { cluster: { drainSeconds: 7 } } })).cluster.drainSeconds).toBe(7);
  });

  test('every pod gets envFrom, and only bounded Jobs a deadline', () => {
    for (const { spec } of charts.production.workloads)
      expect(spec.template.spec.containers[0].envFrom).toHaveLength(1);
    expect(containerOf(charts.minimal, 'worker')).not.toHaveProperty('envFrom');
    const deadlines = charts.bounded.workloads.map(({ kind, spec }) => `${kind} ${spec.activeDeadlineSeconds}`);
    expect(new Set(deadlines)).toEqual(new Set(['Job 86400', 'Deployment undefined']));
  });

  test('every model that a coordinator would refuse for its kind or for one choice is refused', async () => {
    const choices = models.flatMap(({ kind, options }) => {
      const settings = settingsOf(options).flatMap(({ key, choices = [] }) => choices.map((each) => ({ [key]: each })));
      const streams = (given) => canStream(kind, options.safeParse(given).data ?? given);
      return (streams({}) ? settings.filter((given) => !streams(given)) : [{}]).map((given) => ({ kind, ...given }));
    });
    expect(choices).toContainEqual({ kind: 'gp-mcmc' });
    for (const model of choices)
      await expect(render('minimal', { job: { model } }), JSON.stringify(model)).rejects.toThrow(
        /cannot learn from a stream/,
      );
  });

  test('the longest release name still gives valid names', async () => {
    const { resources } = await render('bounded', {}, `a.${'b'.repeat(51)}`);
    for (const { metadata } of resources) expect(metadata.name).toMatch(/^[a-z][a-z0-9-]{0,61}[a-z0-9]$/);
  });

  test('the network policies open DNS, S3 and Kafka, and an empty list of peers lets nobody in', async () => {
    const values = { s3: { endpoint: 'http://s3:9000' }, networkPolicy: { metricsFrom: [], scorerFrom: [] } };
    const policies = (await render('production', values)).all('NetworkPolicy').map(({ spec }) => spec);
    const ports = policies.flatMap(({ egress = [] }) => egress.flatMap(({ ports }) => ports.map(({ port }) => port)));
    expect(ports).toEqual([53, 53, 9000, 9093]);
    expect(policies.flatMap(({ ingress = [] }) => ingress)).toEqual([]);
    expect(charts.production.all('NetworkPolicy').flatMap(({ spec }) => spec.ingress ?? [])).toHaveLength(2);
  });

  test('the alerts and the dashboard are those of deploy/, and the alerts are narrowed to the release', async () => {
    const source = parse(read('../../deploy/alerts.yaml')).groups[0].rules;
    const disabled = [source[0].alert];
    const { all, named } = await render('production', { monitoring: { prometheusRule: { disabled } } });
    const { rules } = all('PrometheusRule')[0].spec.groups[0];
    expect(rules.map(({ alert }) => alert)).toEqual(source.slice(1).map(({ alert }) => alert));
    for (const { expr, labels } of rules) {
      for (const [matcher] of expr.matchAll(/{.*?}/g)) expect(matcher).toContain('namespace="ml", job="news"');
      expect(labels).toEqual({ team: 'search', severity: expect.any(String) });
    }
    expect(rules.find(({ alert }) => alert === 'VaristreamCheckpointOld').expr).toContain('> 1800');
    const shown = named('ConfigMap', 'news-dashboard').data['varistream.json'];
    expect(JSON.parse(shown)).toEqual(JSON.parse(read('../../deploy/dashboard.json')));
  });

  test.each([
    [{ workers: {} }, /workers/],
    [{ worker: { replica: 3 } }, /replica/],
    [{ coordinator: { replicas: 2 } }, /replicas/],
    [{ job: { model: { topcs: 3 } } }, /topcs/],
    [{ job: { kafka: { password: 'x' } } }, /password/],
    [{ job: { checkpoint: { location: '/data' } } }, /location/],
    [{ job: { kafka: { sasl: 'plain' } } }, /kafka.existingSecret/],
    [{ job: { input: { deduplicate: true } } }, /deduplicate works only/],
    [{ scorer: { ingress: { enabled: true } } }, /needs scorer.enabled/],
    [{ worker: { autoscaling: { enabled: true, minReplicas: 9 } } }, /minReplicas/],
  ])('%j is refused by name', async (values, message) => {
    await expect(render('minimal', values)).rejects.toMatchObject({ stderr: expect.stringMatching(message) });
  });
});
