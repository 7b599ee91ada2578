// The chart's life on a real API server, under Pod Security `restricted`.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { RELEASES } from '../compatibility/releases.js';
import { CHART } from '../support/chart.js';
import { startKubernetes } from '../support/kubernetes.js';
import { findTool } from '../support/tools.js';

const RELEASED_CHART = join(RELEASES, '838a623', 'chart.tgz');
const JOB = { kafka: { brokers: ['kafka.data:9092'] }, checkpoint: { location: 's3://models/news' } };
const KINDS = 'deployments,jobs,pods,services,configmaps,ingresses,horizontalpodautoscalers,poddisruptionbudgets';

const SLOWLY = { interval: 500 };
const componentOf = ({ metadata }) => metadata.labels['app.kubernetes.io/component'];
const hasFailed = ({ status }) => status.conditions?.some(({ type }) => type === 'Failed') ?? false;
const byComponent = (items, read) => Object.fromEntries(items.map((item) => [componentOf(item), read(item)]));

function documentedUpgrade() {
  const page = readFileSync(new URL('../../docs/changing-a-job.md', import.meta.url), 'utf8');
  const [, command] = /^helm (upgrade .*)$/m.exec(page);
  return command.split(' ').map((word) => (word === 'helm/varistream' ? CHART : word));
}

const hasTools = (await findTool('helm')) && (await findTool('kubectl'));

describe.skipIf(!hasTools).concurrent('on Kubernetes', () => {
  let cluster: Awaited<ReturnType<typeof startKubernetes>>;
  beforeAll(async () => {
    cluster = await startKubernetes();
    return cluster.stop;
  });

  async function release(namespace, name = 'news') {
    const space = await cluster.namespace(namespace);
    return {
      ...space,
      apply: (values, { chart = CHART, flags = [] } = {}) =>
        space.helm(['upgrade', '--install', name, chart, '--values=-', ...flags], values),
      replicas: async () => byComponent(await space.list('deployments'), ({ spec }) => spec.replicas),
      /** Admission refuses pods and not Deployments, so only a pod shows that its spec was let in. */
      admitted: async (tag) => {
        const pods = (await space.list('pods')).filter(({ spec }) => spec.containers[0].image.endsWith(tag));
        return [...new Set(pods.map(componentOf))].sort();
      },
    };
  }

  test("the release's chart is upgraded, rolled back, upgraded with everything on, and uninstalled", async ({
    expect,
  }) => {
    const news = await release('life');
    const values = { job: JOB, scorer: { enabled: true } };
    const services = ['coordinator', 'ingest', 'scorer', 'worker'];
    const images = async () =>
      new Set((await news.list('deployments')).map(({ spec }) => spec.template.spec.containers[0].image));
    await news.apply(values, { chart: RELEASED_CHART });
    await expect.poll(() => news.admitted(':0.1.0'), SLOWLY).toEqual(services);
    const [{ data: jobFile }] = await news.list('configmaps');

    await news.apply({ image: { tag: 'new' } }, { flags: ['--reuse-values'] });
    await expect.poll(() => news.admitted(':new'), SLOWLY).toEqual(services);
    expect((await news.list('configmaps'))[0].data).toEqual(jobFile);
    await news.helm(documentedUpgrade());
    await news.helm(['rollback', 'news', 1]);
    expect(await images()).toEqual(new Set(['varistream:0.1.0']));

    const withoutOperator = { serviceMonitor: { enabled: false }, prometheusRule: { enabled: false } };
    const production = ['--values', join(CHART, 'ci', 'production-values.yaml'), '--values=-'];
    await news.helm(['upgrade', 'news', CHART, ...production], { image: { tag: 'all' }, monitoring: withoutOperator });
    await expect.poll(() => news.admitted(':all'), SLOWLY).toEqual([...services, 'stream-scores'].sort());
    const [{ spec }] = await news.list('ingresses');
    const [{ metadata }] = await news.list('services');
    expect(spec.rules[0].http.paths).toMatchObject([{ path: '/v1', backend: { service: { name: metadata.name } } }]);

    await news.helm(['uninstall', 'news']);
    await expect.poll(() => news.list(KINDS), SLOWLY).toEqual([]);
  });

  test.for(['true', 'false'])(
    'six workers stay when autoscaling is turned on (server-side apply: %s)',
    async (side) => {
      const news = await release(`scaling-${side}`);
      const flags = [`--server-side=${side}`];
      const scaled = { job: JOB, worker: { replicas: 6, autoscaling: { enabled: true, maxReplicas: 12 } } };
      await news.apply({ job: JOB, worker: { replicas: 6 } }, { flags });
      await news.apply(scaled, { flags });
      await news.apply(scaled, { flags });
      expect((await news.replicas()).worker).toBe(6);
      // As the autoscaler does.
      await news.kubectl(['scale', 'deployment/news-worker', '--replicas=9']);
      await news.apply(scaled, { flags });
      expect((await news.replicas()).worker).toBe(9);
    },
  );

  test('a bounded Job fails at its deadline, and the next upgrade runs it again, once', async ({ expect }) => {
    const news = await release('bounded');
    const job = { ...JOB, training: { passes: 1 } };
    const names = async () => (await news.list('jobs')).map(({ metadata }) => metadata.name);
    await news.apply({ job, bounded: { activeDeadlineSeconds: 1 } });
    await expect.poll(async () => (await news.list('jobs')).map(hasFailed), SLOWLY).toEqual([true, true, true]);
    const failed = await names();

    await news.apply({ job });
    const again = await names();
    expect([again.length, again.filter((name) => failed.includes(name))]).toEqual([3, []]);
    await expect.poll(() => news.admitted(''), SLOWLY).toEqual(['coordinator', 'ingest', 'worker']);
    await news.apply({ job });
    expect(await names()).toEqual(again);
  });

  test('a name that starts with a digit and a lone CPU limit work, and what cannot work creates nothing', async ({
    expect,
  }) => {
    const news = await release('odd', '2024-news');
    await expect(news.apply({})).rejects.toThrow(/placeholders/);
    await expect(news.apply({ job: { ...JOB, model: { kind: 'gp-mcmc' } } })).rejects.toThrow(
      /cannot learn from a stream/,
    );
    expect(await news.list(`${KINDS},secrets`)).toEqual([]);

    const resources = { limits: { cpu: 1, memory: '1500M' } };
    await news.apply({ job: JOB, worker: { resources }, scorer: { enabled: true, ingress: { enabled: true } } });
    await expect.poll(() => news.admitted(''), SLOWLY).toEqual(['coordinator', 'ingest', 'scorer', 'worker']);
    const worker = (await news.list('pods')).find((pod) => componentOf(pod) === 'worker');
    expect(worker.spec.containers[0].resources.requests).toEqual({ cpu: '1', memory: '1500M' });
    expect((await news.list('services'))[0].metadata.name).toMatch(/^[a-z].*2024-news-scorer$/);
  });
});
