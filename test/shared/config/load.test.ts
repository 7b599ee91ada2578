import { writeFileSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { identityOf } from '#shared/config/identity';
import { jobJsonSchema, loadJob } from '#shared/config/load';
import { scratchPaths } from '../../support/cli';

const path = scratchPaths();
afterEach(() => vi.unstubAllEnvs());

function jobFile(text) {
  const file = path('job.yaml');
  writeFileSync(file, text);
  return file;
}

const SMALLEST = `name: news
model: { kind: dapper, topics: 50, personas: 15 }
kafka: { brokers: ["localhost:9092"], topic: documents }
checkpoint: { location: "s3://models/news", everySeconds: 60 }
training: { passes: 1 }
`;

test('flags beat variables, which beat the file, which beats the defaults', async () => {
  vi.stubEnv('VARISTREAM_MODEL_TOPICS', '30');
  vi.stubEnv('VARISTREAM_PASSES', '7');
  vi.stubEnv('VARISTREAM_KAFKA_BROKERS', 'a:1, b:2');
  const job = await loadJob(jobFile(SMALLEST), { training: { passes: 9, threads: undefined } });
  expect(job).toMatchObject({
    name: 'news',
    model: { kind: 'dapper', topics: 30, personas: 15 },
    training: { passes: 9, seed: 1 },
    kafka: { brokers: ['a:1', 'b:2'], topic: 'documents' },
  });
});

test.each([
  ['model: { kind: lda, topcs: 5 }', /model\.topcs in .*job\.yaml is no setting\. Did you mean topics\?/],
  ['model: lda\ntrainig: { passes: 1 }', /Did you mean training\?/],
  ['model: lda\npasses: 1', /Did you mean training\.passes\?/],
  ['model: { kind: lda, topics: 0 }', /model\.topics in .*job\.yaml: Too small/],
  ['model: { kind: lad }', /no model "lad"\. Choose one of: .*lda/],
  ['name: x', /names no model/],
  ['model: lda\ntraining: 3', /training in .* must hold keys and values/],
  ['model: lda\nkafka: { topic: t }', /kafka\.brokers/],
  ['- a', /must hold keys and values/],
])('%j is refused by name', async (text, message) => {
  await expect(loadJob(jobFile(text))).rejects.toThrow(message);
});

test("a misspelt variable is refused, but Kubernetes' service links are ignored", async () => {
  for (const name of ['PORT', 'SERVICE_HOST', 'WORKER_SERVICE_PORT_HTTP', 'SCORER_PORT_8080_TCP_ADDR'])
    vi.stubEnv(`VARISTREAM_${name}`, 'tcp://x');
  expect((await loadJob(jobFile(SMALLEST))).name).toBe('news');
  vi.stubEnv('VARISTREAM_THREDS', '2');
  await expect(loadJob(jobFile(SMALLEST))).rejects.toThrow(/Did you mean VARISTREAM_THREADS\?/);
});

test('a password reaches neither a message nor the stored identity', async () => {
  for (const text of ['model: lda\nkafka: { password: "hunter2 }', 'model: lda\nkafka: { password: *hunter2 }']) {
    const error = await loadJob(jobFile(text)).catch((thrown) => thrown);
    expect(error.name).toBe('InputError');
    expect(error.message).not.toContain('hunter2');
  }
  vi.stubEnv('VARISTREAM_KAFKA_PASSWORD', 'hunter2');
  expect(JSON.stringify(identityOf(await loadJob(jobFile(SMALLEST)), {}))).not.toContain('hunter2');
});

test("the JSON Schema holds each model's options", () => {
  const dapper = jobJsonSchema().properties.model.anyOf.find((model) => model.properties.kind.const === 'dapper');
  expect(dapper.properties.personas.type).toBe('integer');
  expect(dapper.additionalProperties).toBe(false);
});
