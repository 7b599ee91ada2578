// node test/bench/serve-load.js [CORPUS] [--model dapper] [--seconds 60] [--clients 8] [--batch 16] [--topics 50]
// Serves two models of a JSON Lines corpus (default: the demo's) in turn, under load from this same machine.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { BIN } from '../support/serve.js';
import { runLoad } from '../support/serve-load.js';
import { run } from '../support/tools.js';

const MAX_RECORDS = 5000;
const defaults = { model: 'dapper', topics: 50, seconds: 60, 'swap-seconds': 3, clients: 8, batch: 16 };
const options = Object.fromEntries(
  Object.entries(defaults).map(([key, value]) => [key, { type: 'string', default: String(value) }]),
);
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const [corpus = fileURLToPath(new URL('../../demo/sotu.jsonl.gz', import.meta.url))] = positionals;

const folder = mkdtempSync(join(tmpdir(), 'varistream-load-'));
try {
  const locations = [join(folder, 'a'), join(folder, 'b')];
  for (const [seed, out] of locations.entries()) {
    const flags = ['--out', out, '--seed', String(seed), '--topics', values.topics, '--passes', '2'];
    await run(process.execPath, [BIN, 'train', values.model, corpus, ...flags]);
  }
  const text = (corpus.endsWith('.gz') ? gunzipSync(readFileSync(corpus)) : readFileSync(corpus)).toString();
  const lines = text.split('\n', MAX_RECORDS).filter(Boolean);
  const records = lines.map((line, id) => ({ id, ...JSON.parse(line) }));
  const [seconds, swapSeconds, clients, batch] = ['seconds', 'swap-seconds', 'clients', 'batch'].map((key) =>
    Number(values[key]),
  );
  const result = await runLoad({ locations, records, folder, seconds, swapSeconds, clients, batch });
  console.log(JSON.stringify({ ...values, ...result }));
  if (result.faults.length > 0) process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
