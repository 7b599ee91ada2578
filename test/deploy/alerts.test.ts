import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { render } from '../support/chart.js';
import { scratchPaths } from '../support/cli.js';
import { findTool, run } from '../support/tools.js';

const scratch = scratchPaths();
const [promtool, helm] = [await findTool('promtool'), await findTool('helm')];
const FILE = fileURLToPath(new URL('../../deploy/alerts.yaml', import.meta.url));
const { rules } = parse(readFileSync(FILE, 'utf8')).groups[0];
/** It is about series that do not exist, so it has a test of its own. */
const NOT_RUNNING = 'VaristreamNotRunning';
const others = rules.filter(({ alert }) => alert !== NOT_RUNNING);

// Series have one sample a minute, in promtool's notation. Each set of series is a job of its own, and at minute `at`
// exactly the jobs under `fires` must fire.
const CASES = {
  VaristreamTrainingStalled: {
    at: 20,
    fires: { stuck: { steps_total: '7x20', lag_records: '50x20' } },
    quiet: {
      idle: { steps_total: '7x20', lag_records: '0x20' },
      busy: { steps_total: '0+1x20', lag_records: '50x20' },
      pausing: { steps_total: '0+1x10 10x10', lag_records: '50x20' },
    },
  },
  VaristreamNoCoordinator: {
    at: 15,
    fires: {
      waiting: { assigned_partitions: '2x15', leader: '0x15' },
      gone: { assigned_partitions: '2x15', leader: '1 1 stale' },
    },
    quiet: {
      led: { assigned_partitions: '2x15', leader: '1x15' },
      finished: { assigned_partitions: '2 2 stale', leader: '1 1 stale' },
    },
  },
  VaristreamServiceMissing: {
    at: 10,
    fires: {
      'no-ingest': { leader: '1x10', 'info service="worker"': '1x10' },
      'no-worker': { leader: '1x10', 'info service="ingest"': '1x10', 'info service="worker"': '1 stale' },
    },
    quiet: {
      whole: { leader: '1x10', 'info service="ingest"': '1x10', 'info service="worker"': '1x10' },
      finished: { leader: '1 stale', 'info service="ingest"': '1 stale' },
    },
  },
  VaristreamServiceDown: {
    at: 20,
    labels: { instance: 'pod' },
    fires: { unready: { up: '1x20', ready: '0x20' }, down: { up: '1 1 0x18', ready: '1 1 stale' } },
    quiet: {
      well: { up: '1x20', ready: '1x20' },
      'another-program': { up: '0x20' },
      removed: { up: '1 stale', ready: '1 stale' },
    },
  },
  VaristreamCheckpointOld: {
    at: 25,
    fires: { unsaved: { checkpoint_age_seconds: '0+60x25', unsaved_documents: '9x25' } },
    quiet: {
      idle: { checkpoint_age_seconds: '0+60x25', unsaved_documents: '0x25' },
      saving: { checkpoint_age_seconds: '30x25', unsaved_documents: '9x25' },
    },
  },
  VaristreamLagGrowing: {
    at: 40,
    fires: { behind: { lag_records: '20000+500x40' } },
    quiet: { 'catching-up': { lag_records: '90000-500x40' }, small: { lag_records: '0+10x40' } },
  },
  VaristreamRejectsHigh: {
    at: 30,
    fires: {
      some: { rejected_records_total: '0+20x30', ingested_documents_total: '0+1000x30' },
      all: { rejected_records_total: '0+20x30', ingested_documents_total: '0x30' },
    },
    quiet: { few: { rejected_records_total: '0+5x30', ingested_documents_total: '0+1000x30' } },
  },
  VaristreamRecordsLost: {
    at: 90,
    fires: { running: { lost_records_total: '0x80 5x9' }, starting: { lost_records_total: '_x85 5x5' } },
    quiet: { none: { lost_records_total: '0x90' }, 'long-ago': { lost_records_total: '0x5 5x85' } },
  },
  VaristreamQualityFalling: {
    at: 370,
    fires: { worse: { quality_nats: '-7x300 -7.5x70' } },
    quiet: { better: { quality_nats: '-7x300 -6.5x70' }, slightly: { quality_nats: '-7x300 -7.1x70' } },
  },
  VaristreamTopicChanged: {
    at: 90,
    fires: {
      changed: { 'topic_events_total kind="change"': '0x80 1x9' },
      starting: { 'topic_events_total kind="retirement"': '_x85 1x5' },
    },
    quiet: {
      born: { 'topic_events_total kind="birth"': '0x80 1x9', 'topic_events_total kind="change"': '0x90' },
      'long-ago': { 'topic_events_total kind="change"': '0x5 1x85' },
    },
  },
  VaristreamFlood: {
    at: 90,
    fires: { flooded: { 'topic_events_total kind="flood"': '0x88 1x1' } },
    quiet: { dry: { 'topic_events_total kind="flood"': '0x90' } },
  },
  VaristreamNoFreeSlot: {
    at: 5,
    fires: { full: { subject_waiting: '0 1x4' } },
    quiet: { roomy: { subject_waiting: '0x5' } },
  },
  VaristreamFallbackKernels: {
    at: 6,
    fires: { slow: { 'info kernels="typescript"': '1x6' } },
    quiet: { fast: { 'info kernels="avx2"': '1x6' } },
  },
  VaristreamScorerStale: {
    at: 15,
    fires: { stale: { scorer_stale: '1x15' } },
    quiet: { briefly: { scorer_stale: '0x12 1x2' } },
  },
  VaristreamScorerErrors: {
    at: 15,
    fires: {
      full: { 'scorer_requests_total code="200"': '0+100x15', 'scorer_requests_total code="429"': '0+5x15' },
      failing: { 'scorer_requests_total code="500"': '0+5x15' },
    },
    quiet: {
      'bad-client': { 'scorer_requests_total code="400"': '0+50x15', 'scorer_requests_total code="500"': '0x15' },
    },
  },
};

function promtoolCase({ alert, labels: severity, annotations }) {
  const { at, fires, quiet, labels = {} } = CASES[alert];
  const input_series = Object.entries({ ...fires, ...quiet }).flatMap(([job, series]) =>
    Object.entries(series).map(([key, values]) => {
      const [name, more = ''] = key.split(' ');
      const metric = name === 'up' ? name : `varistream_${name}`;
      return { series: `${metric}{namespace="ml", job="${job}", instance="pod", ${more}}`, values };
    }),
  );
  const exp_alerts = Object.keys(fires).map((job) => {
    const exp_labels = { namespace: 'ml', job, ...labels, ...severity };
    const summary = annotations.summary.replace(/{{ \$labels\.(\w+) }}/g, (_, name) => exp_labels[name]);
    return { exp_labels, exp_annotations: { summary } };
  });
  return { interval: '1m', input_series, alert_rule_test: [{ eval_time: `${at}m`, alertname: alert, exp_alerts }] };
}

test('every alert has a case, and a row on the operations page', () => {
  expect(Object.keys(CASES)).toEqual(others.map(({ alert }) => alert));
  const page = readFileSync(new URL('../../docs/operations.md', import.meta.url), 'utf8');
  expect(rules.filter(({ alert }) => !page.includes(`| \`${alert}\``))).toEqual([]);
});

async function check(ruleFile, tests) {
  const file = scratch();
  writeFileSync(file, JSON.stringify({ rule_files: [ruleFile], evaluation_interval: '1m', tests }));
  const { stdout, stderr } = await run(promtool, ['test', 'rules', file]).catch((error) => error);
  expect(stdout + stderr).toContain('SUCCESS');
}

test.skipIf(!promtool)('each alert fires when it should, and only then', () => check(FILE, others.map(promtoolCase)));

test.skipIf(!promtool || !helm)(
  "pods that never come up raise an alert, and a Job's that have completed do not",
  async () => {
    const info = (service, values = '1x20') => ({
      series: `varistream_info{namespace="ml", job="news", service="${service}"}`,
      values,
    });
    const alertFor = (service) => ({
      exp_labels: { severity: 'critical', ...(service && { namespace: 'ml', job: 'news', service }) },
      exp_annotations: { summary: `No ${service || 'process'} of ${service ? 'news' : 'varistream'} is running.` },
    });
    const fires = (services, input_series) => ({
      interval: '1m',
      input_series,
      alert_rule_test: [{ eval_time: '20m', alertname: NOT_RUNNING, exp_alerts: services.map(alertFor) }],
    });
    const rulesOf = async (scenario) => {
      const { all } = await render(scenario, { monitoring: { prometheusRule: { enabled: true } } });
      const file = scratch();
      writeFileSync(file, JSON.stringify(all('PrometheusRule')[0].spec));
      return file;
    };
    const services = ['ingest', 'worker', 'coordinator'];
    await check(FILE, [fires([''], []), fires([], [info('scorer')])]);
    await check(await rulesOf('minimal'), [
      fires(services, []),
      fires(['ingest'], [info('worker'), info('coordinator')]),
      fires(
        [],
        services.map((service) => info(service)),
      ),
    ]);
    const succeeded = {
      series: 'kube_job_status_succeeded{namespace="ml", job_name="news-coordinator-1"}',
      values: '1x20',
    };
    await check(await rulesOf('bounded'), [
      fires(['coordinator'], [info('scorer')]),
      fires([], [info('scorer'), info('coordinator', '1 1 stale')]),
      fires([], [info('scorer'), succeeded]),
    ]);
  },
);
