// No container engine is needed: the rendered pods run as processes, against real Kafka, S3 and Prometheus.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { readManifest } from '#shared/checkpoint/read';
import { kafkajs } from '#shared/kafka/kafkajs';
import { S3Store } from '#shared/storage/s3';
import { render, selects, startPod } from '../support/chart.js';
import { scratchPaths } from '../support/cli.js';
import { ACCOUNT, hasKafka, OWN_BROKERS, startKafka } from '../support/kafka-broker.js';
import { plantedCorpus } from '../support/planted.js';
import { startS3 } from '../support/s3.js';
import { findTool, freePort, run, startProgram, waitFor } from '../support/tools.js';

const TRAINERS = ['ingest', 'worker', 'coordinator'];
const COMPONENTS = [...TRAINERS, 'stream-scores', 'scorer'];
const scratch = scratchPaths();
const [helm, gofakes3, prometheus, promtool] = await Promise.all(
  ['helm', 'gofakes3', 'prometheus', 'promtool'].map(findTool),
);
const canRun = helm && gofakes3 && !OWN_BROKERS && (await hasKafka());
const { records } = plantedCorpus({ documents: 600 });
const lines = records.map((record) => JSON.stringify(record));

/** What docs/operations.md says that training needs, and no more. */
const RIGHTS = [
  ['TOPIC', 'LITERAL', 'endless', ['READ', 'DESCRIBE']],
  ['TOPIC', 'PREFIXED', 'news.', ['READ', 'WRITE', 'DESCRIBE', 'DESCRIBE_CONFIGS', 'CREATE', 'ALTER', 'DELETE']],
  ['GROUP', 'PREFIXED', 'news.', ['READ', 'DESCRIBE']],
].flatMap(([type, pattern, resourceName, operations]) =>
  operations.map((operation) => ({
    resourceType: kafkajs.AclResourceTypes[type],
    resourcePatternType: kafkajs.ResourcePatternTypes[pattern],
    resourceName,
    principal: `User:${ACCOUNT.username}`,
    host: '*',
    operation: kafkajs.AclOperationTypes[operation],
    permissionType: kafkajs.AclPermissionTypes.ALLOW,
  })),
);

describe.skipIf(!canRun)('the rendered chart', () => {
  const world = {};
  const cleanUps = [];

  beforeAll(async () => {
    [world.kafka, world.s3] = await Promise.all([startKafka({ secured: true, confined: true }), startS3()]);
    const client = new kafkajs.Kafka({ brokers: world.kafka.brokers, logLevel: kafkajs.logLevel.NOTHING });
    world.admin = client.admin();
    world.producer = client.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
    await Promise.all([world.admin.connect(), world.producer.connect()]);
    const topics = ['endless', 'bounded'].map((topic) => ({ topic, numPartitions: 2 }));
    await world.admin.createTopics({ topics, waitForLeaders: false });
    await world.admin.createAcls({ acl: RIGHTS });
  });
  afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));
  afterAll(async () => {
    await Promise.all([world.admin?.disconnect(), world.producer?.disconnect()]);
    await Promise.all([world.kafka?.stop(), world.s3?.stop()]);
  });

  const publish = (topic, values) => world.producer.send({ topic, messages: values.map((value) => ({ value })) });

  async function manifestAt(location) {
    const store = new S3Store(location, { endpoint: world.s3.endpoint });
    return readManifest(store).finally(() => store.close());
  }

  /** Pods share this machine's address, so each is rendered with a port of its own. */
  async function start(scenario, job, component) {
    const { kafka, s3 } = world;
    const rendered = await render(scenario, {
      job,
      s3: { endpoint: s3.endpoint },
      pods: { host: '127.0.0.1', port: await freePort() },
      ...Object.fromEntries([...TRAINERS, 'streamScores'].map((name) => [name, { threads: 1 }])),
      scorer: { threads: 1, pollSeconds: 0.2 },
    });
    const secrets = {
      s3: s3.env,
      's3-read-only': s3.env,
      kafka: ACCOUNT,
      'kafka-tls': { 'ca.crt': readFileSync(kafka.caFile, 'utf8') },
      scorer: { token: 'sesame' },
    };
    const pod = startPod(rendered, component, { root: scratch(), secrets, env: { AWS_EC2_METADATA_DISABLED: 'true' } });
    cleanUps.push(pod.remove);
    return { ...pod, rendered };
  }

  function serviceOf(scorer) {
    return scorer.clientAt(scorer.rendered.named('Service', 'news-scorer').spec.ports[0].targetPort);
  }

  /** Configured as the Prometheus Operator would from the ServiceMonitor and the PrometheusRule, but quicker. */
  async function startPrometheus(pods) {
    const { all } = pods[0].rendered;
    const [{ spec, metadata }] = all('ServiceMonitor');
    const [{ port, path, honorLabels }] = spec.endpoints;
    const service = all('Service').find((each) => selects(spec.selector.matchLabels, each.metadata.labels));
    const { targetPort } = service.spec.ports.find(({ name }) => name === port);
    const labels = { namespace: metadata.namespace, service: service.metadata.name };
    const scrape = {
      job_name: service.metadata.labels[spec.jobLabel],
      metrics_path: path,
      honor_labels: honorLabels,
      static_configs: [{ targets: pods.map((pod) => `127.0.0.1:${pod.portOf(targetPort)}`), labels }],
    };
    const [folder, address] = [scratch(), `127.0.0.1:${await freePort()}`];
    const global = { scrape_interval: '1s', evaluation_interval: '1s' };
    mkdirSync(folder);
    writeFileSync(join(folder, 'rules.json'), JSON.stringify(all('PrometheusRule')[0].spec));
    writeFileSync(
      join(folder, 'prometheus.yml'),
      JSON.stringify({ global, rule_files: ['rules.json'], scrape_configs: [scrape] }),
    );
    const flags = ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`];
    const server = startProgram(prometheus, flags, { cwd: folder });
    cleanUps.push(server.stop);
    const api = async (route) => (await (await fetch(`http://${address}/api/v1/${route}`)).json()).data;
    await server.until('it answered', () => api('rules').catch(() => undefined));
    return { api, query: async (expr) => (await api(`query?query=${encodeURIComponent(expr)}`)).result };
  }

  async function expectMonitored(pods, makeTraffic) {
    const { api, query } = await startPrometheus(pods);
    await waitFor('a scrape of every pod', async () => (await query('up == 1')).length === pods.length);

    const { panels, templating } = JSON.parse(
      pods[0].rendered.named('ConfigMap', 'news-dashboard').data['varistream.json'],
    );
    const filled = (expr) =>
      expr.replaceAll('$namespace', 'ml').replaceAll('$job', 'news').replaceAll('$__rate_interval', '5m');
    let waiting = panels.flatMap(({ targets = [] }) => targets.map(({ expr }) => filled(expr)));
    expect(waiting.length).toBeGreaterThan(20);
    await expect
      .poll(
        async () => {
          await makeTraffic();
          const results = await Promise.all(waiting.map(query));
          waiting = waiting.filter((_, i) => !results[i].some(({ value }) => Number.isFinite(Number(value[1]))));
          return waiting;
        },
        { interval: 1000 },
      )
      .toEqual([]);
    for (const { name, query: text } of templating.list.filter(({ type }) => type === 'query')) {
      const [, series, label] = /^label_values\((.*), (\w+)\)$/.exec(filled(text));
      expect((await query(series))[0].metric[label]).toBe(filled(`$${name}`));
    }
    const services = (await query('varistream_info')).map(({ metric }) => metric.service);
    expect(services.sort()).toEqual([...COMPONENTS].sort());

    const scraped = await api('label/__name__/values');
    for (const { query: expr, lastError, state } of (await api('rules')).groups[0].rules) {
      expect(scraped).toEqual(expect.arrayContaining(expr.match(/varistream_\w+/g)));
      expect({ expr, lastError, isFiring: state === 'firing' }).toEqual({ expr, isFiring: false });
    }
    for (const pod of pods) {
      const checking = run(promtool, ['check', 'metrics']);
      checking.child.stdin.end((await pod.clientAt('http').get('/metrics')).text);
      await checking;
    }
  }

  test('an endless job trains with TLS, SASL and the least rights, is served and monitored, and drains', async () => {
    const job = {
      kafka: { brokers: world.kafka.securedBrokers, topic: 'endless' },
      checkpoint: { location: world.s3.location(), everySeconds: 1 },
      cluster: { warmUpDocuments: 300, maxWaitSeconds: 0.5 },
    };
    const pods = await Promise.all(COMPONENTS.map((component) => start('production', job, component)));
    const scorer = pods.at(-1);
    for (const pod of pods) await pod.passes('startupProbe');
    expect(await scorer.status('readinessProbe')).toBe(503);
    await publish('endless', lines);
    for (const pod of pods) await pod.passes('readinessProbe');

    const service = serviceOf(scorer);
    const score = () => service.score(records.slice(0, 2), { authorization: 'Bearer sesame' });
    expect((await service.post('{"documents": []}')).status).toBe(401);
    const { version, results } = await score();
    expect(results.map(({ id, topics }) => [id, topics.length])).toEqual([
      // Four topics, and two spare slots.
      ['d0', 6],
      ['d1', 6],
    ]);
    const makeTraffic = () => Promise.all([publish('endless', [...lines.slice(-40), '{broken']), score()]);
    await makeTraffic();
    if (prometheus && promtool) await expectMonitored(pods, makeTraffic);
    await scorer.until('it served a newer checkpoint', async () => (await score()).version !== version);

    const scores = await world.admin.fetchTopicOffsets('news.scores');
    expect(scores.reduce((sum, { high }) => sum + Number(high), 0)).toBeGreaterThanOrEqual(lines.length);
    for (const pod of pods) await pod.passes('livenessProbe');
    expect(await Promise.all(pods.map((pod) => pod.stop('SIGTERM')))).toEqual([0, 0, 0, 0, 0]);
    for (const pod of pods) expect(pod.output()).not.toMatch(/test-only|sesame/);
  });

  test('a bounded job completes and is served; a pod that is stopped does not count as complete', async () => {
    const location = world.s3.location();
    const job = { kafka: { brokers: world.kafka.brokers, topic: 'bounded' }, checkpoint: { location } };
    await publish('bounded', lines);
    const evicted = await start('bounded', job, 'worker');
    await evicted.passes('readinessProbe');
    const ignored = evicted.rendered
      .workload('worker')
      .spec.podFailurePolicy.rules.flatMap((rule) => rule.onExitCodes?.values);
    const code = await evicted.stop('SIGTERM');
    expect([code !== 0, ignored.includes(code), evicted.output().includes('"stopped"')]).toEqual([true, true, true]);

    const pods = await Promise.all([...TRAINERS, 'scorer'].map((component) => start('bounded', job, component)));
    const scorer = pods.pop();
    for (const pod of pods) expect(await pod.exited, pod.output()).toBe(0);
    const { done, counters, version } = await manifestAt(location);
    expect([done, counters.documents]).toEqual([true, 2 * (records.length - counters.heldOut)]);
    const score = () => serviceOf(scorer).score([records[0]]);
    await scorer.passes('readinessProbe');
    await scorer.until('it served the final checkpoint', async () => (await score()).version === version);
    expect((await score()).results[0].topics.reduce((sum, share) => sum + share)).toBeCloseTo(1, 4);
  });
});
