// Installs the Python package beside pandas, Polars and scikit-learn, and runs test_frames.py on it.
import { cpSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { BIN, scratchPaths } from '../../support/cli.js';
import { plantedCorpus, writeLines } from '../../support/planted.js';
import { findTool, run } from '../../support/tools.js';

const scratch = scratchPaths();
const python = await findTool('python-frames');

test.skipIf(!python)('the Python package trains, scores and compares on data frames', async () => {
  const [source, site] = [scratch('source'), scratch('site')];
  cpSync(fileURLToPath(new URL('../../../shared/python', import.meta.url)), source, { recursive: true });
  await run(python, [
    '-m',
    'pip',
    'install',
    '--no-index',
    '--no-deps',
    '--no-build-isolation',
    '--target',
    site,
    source,
  ]);
  const records = plantedCorpus({ documents: 240, topics: 3, personas: 2, loyalty: 1, seed: 2 }).records;
  const corpus = writeLines(scratch('corpus.jsonl'), records);
  const env = { ...process.env, PYTHONPATH: site, VARISTREAM_COMMAND: BIN, VARISTREAM_THREADS: '1', CORPUS: corpus };
  const script = fileURLToPath(new URL('test_frames.py', import.meta.url));
  expect((await run(python, [script], { cwd: site, env })).stderr).toMatch(/Ran [1-9]\d* tests.*\n\nOK\n/);
});
