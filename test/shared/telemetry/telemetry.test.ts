import { expect, onTestFinished, test } from 'vitest';
import { Health } from '#shared/telemetry/health';
import { Telemetry, TrainingMetrics } from '#shared/telemetry/metrics';
import { serveTelemetry } from '#shared/telemetry/server';

async function served() {
  const telemetry = new Telemetry('train');
  const server = await serveTelemetry(telemetry, 0);
  onTestFinished(server.close);
  const get = async (path) => {
    const response = await fetch(`http://127.0.0.1:${server.port}${path}`);
    return [response.status, await response.text()];
  };
  return { telemetry, server, get };
}

test('readiness follows the start and each trouble, while liveness does not', async () => {
  const { telemetry, get } = await served();
  expect(await get('/readyz')).toEqual([503, 'starting\n']);
  telemetry.health.started();
  expect(await get('/readyz')).toEqual([200, 'ok\n']);
  telemetry.health.report('call', 'kafka is failing');
  expect([await get('/readyz'), await get('/healthz')]).toEqual([
    [503, 'kafka is failing\n'],
    [200, 'ok\n'],
  ]);
  expect((await get('/other'))[0]).toBe(404);
});

test('a loop that stops coming round is unhealthy', () => {
  let ms = 0;
  const health = new Health(() => ms);
  ms += 3_600_000;
  expect(health.whyUnhealthy()).toEqual(['stuck for 3600 s']);
  health.beat();
  expect(health.whyUnhealthy()).toEqual([]);
});

test('a resumed job counts its own work, and has no quality until one is measured', async () => {
  const { telemetry, get } = await served();
  const metrics = new TrainingMetrics(telemetry);
  const counters = (documents) => ({ step: 1, passes: 0, documents, tokens: 0, replayedDocuments: 0 });
  metrics.progress(counters(1000));
  metrics.progress(counters(1030));
  metrics.checkpointed(0.1);
  metrics.progress(counters(1050));
  const [, text] = await get('/metrics');
  expect(text).toMatch(/^varistream_documents_total 50$/m);
  expect(text).toMatch(/^varistream_unsaved_documents 20$/m);
  expect(text).not.toMatch(/^varistream_quality_nats/m);
});

test('a port that is taken is named', async () => {
  const { server } = await served();
  await expect(serveTelemetry(new Telemetry('train'), server.port)).rejects.toThrow(
    `127.0.0.1:${server.port} (EADDRINUSE)`,
  );
});
