// No container engine is used, so this checks that the compose file's parts agree with each other and with the program.
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { createProgram } from '#services/cli/program';
import { loadJob } from '#shared/config/load';
import { findTool, run } from '../support/tools.js';

const promtool = await findTool('promtool');
const pathOf = (path) => fileURLToPath(new URL(`../../deploy/${path}`, import.meta.url));
const read = (path) => parse(readFileSync(pathOf(path), 'utf8'), { merge: true });
const { services } = read('compose.yaml');
const ours = Object.entries(services).filter(
  ([, { image }]) => image === `varistream:${read('../package.json').version}`,
);

test('every mounted file exists, and every published port is on loopback', () => {
  for (const { volumes = [], ports = [] } of Object.values(services)) {
    expect(volumes.filter((volume) => !existsSync(pathOf(volume.split(':')[0])))).toEqual([]);
    expect(ports.filter((port) => !port.startsWith('127.0.0.1:'))).toEqual([]);
  }
});

test('the program takes every command, and the job leads to the Kafka and S3 services', async () => {
  expect(ours.map(([name]) => name)).toEqual(['publish', 'ingest', 'worker', 'coordinator', 'scorer', 'stream-scores']);
  for (const [, { command }] of ours) {
    const program = createProgram();
    for (const each of program.commands) each.action(() => undefined);
    await program.parseAsync(command, { from: 'user' });
  }
  const { kafka, checkpoint } = await loadJob(pathOf('compose/job.yaml'), {});
  expect(services.kafka.environment.KAFKA_ADVERTISED_LISTENERS).toContain(`://${kafka.brokers[0]}`);
  expect(services.s3.command).toContain(`-initialbucket=${new URL(checkpoint.location).host}`);
  expect(services.scorer.command).toContain(checkpoint.location);
});

test.skipIf(!promtool)('Prometheus takes its configuration, which names every service with a port', async () => {
  await run(promtool, ['check', 'config', '--syntax-only', pathOf('compose/prometheus.yaml')]);
  const [{ names, port }] = read('compose/prometheus.yaml').scrape_configs[0].dns_sd_configs;
  expect(names).toEqual(ours.filter(([, { command }]) => command.includes(`--port=${port}`)).map(([name]) => name));
});
