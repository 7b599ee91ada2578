// Loads `varistream serve` while its checkpoint is swapped, and checks every reply against `varistream score`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readCheckpoint } from '#shared/checkpoint/read';
import { CheckpointWriter } from '#shared/checkpoint/write';
import { openStore } from '#shared/storage/open';
import { BIN, startServer } from './serve.js';
import { run } from './tools.js';

/** Even a loaded machine must see a few swaps, so a run may last this much longer than asked. */
const MAX_EXTRA_MS = 60_000;
const LEAST_VERSIONS = 4;

/** `locations` hold the models that take turns. Every record needs an id. */
export async function runLoad({ locations, records, folder, seconds, swapSeconds, clients, batch, flags = [] }) {
  const input = join(folder, 'documents.jsonl');
  const texts = records.map((record) => JSON.stringify(record));
  writeFileSync(input, texts.join('\n'));
  const models = [];
  for (const location of locations) {
    const { stdout } = await run(process.execPath, [BIN, 'score', location, input], { maxBuffer: 2 ** 30 });
    models.push({ checkpoint: await readCheckpoint(await openStore(location)), lines: stdout.trimEnd().split('\n') });
  }

  const served = join(folder, 'served');
  const writer = await CheckpointWriter.open(await openStore(served), { keep: 2 });
  // By sequence number, since the server may answer from a checkpoint before its writer returns.
  const modelAt = (sequence) => models[sequence % models.length];
  let written = 1;
  await writer.write(modelAt(written).checkpoint);
  const server = await startServer(served, ['--poll-seconds', Math.max(0.05, swapSeconds / 4), ...flags]);

  const [latencies, memory, versions, faults] = [[], [], new Set(), []];
  const [cpuBefore, start] = [await server.metric('process_cpu_seconds_total'), performance.now()];
  const isRunning = () =>
    faults.length < 10 &&
    performance.now() - start < 1000 * seconds + (versions.size < LEAST_VERSIONS ? MAX_EXTRA_MS : 0);
  let next = 0;
  async function ask() {
    const first = (next++ * batch) % (texts.length - batch);
    const sentAt = performance.now();
    const { status, text } = await server.post(`{"documents":[${texts.slice(first, first + batch)}]}`);
    latencies.push(performance.now() - sentAt);
    if (status !== 200) throw new Error(`HTTP ${status}: ${text}`);
    const [, version] = /^{"version":"([^"]+)"/.exec(text);
    versions.add(version);
    const lines = modelAt(Number.parseInt(version, 10)).lines.slice(first, first + batch);
    if (text !== `{"version":"${version}","results":[${lines}]}\n`)
      throw new Error(`Row ${first} differs on ${version}`);
  }
  async function swap() {
    await sleep(1000 * swapSeconds);
    memory.push(await server.metric('process_resident_memory_bytes'));
    await writer.write(modelAt(++written).checkpoint);
  }
  async function repeat(action) {
    while (isRunning()) await action().catch((error) => faults.push(error.message));
  }
  const swapping = repeat(swap);
  await Promise.all(Array.from({ length: clients }, () => repeat(ask)));
  const elapsed = (performance.now() - start) / 1000;
  await swapping;
  const cpuSeconds = (await server.metric('process_cpu_seconds_total')) - cpuBefore;
  const exit = await server.stop('SIGTERM');

  latencies.sort((a, b) => a - b);
  const quantile = (share) => Number(latencies[Math.floor(share * (latencies.length - 1))].toFixed(1));
  return {
    requests: latencies.length,
    faults,
    versions: versions.size,
    p50Ms: quantile(0.5),
    p99Ms: quantile(0.99),
    documentsASecond: Math.round((latencies.length * batch) / elapsed),
    documentsAServerCpuSecond: Math.round((latencies.length * batch) / cpuSeconds),
    memoryMB: memory.map((bytes) => Math.round(bytes / 1e6)),
    exit,
  };
}
