// Installs the Python package beside pandas, Polars and scikit-learn, and runs test_frames.py on it.
import { test } from 'vitest';
import { BIN, scratchPaths } from '../../support/cli.js';
import { plantedCorpus, writeLines } from '../../support/planted.js';
import { findTool } from '../../support/tools.js';
import { expectToPass } from './installed.js';

const scratch = scratchPaths();
const python = await findTool('python-frames');

test.skipIf(!python)('the Python package trains, scores and compares on data frames', async () => {
  const records = plantedCorpus({ documents: 240, topics: 3, personas: 2, loyalty: 1, seed: 2 }).records;
  const corpus = writeLines(scratch('corpus.jsonl'), records);
  const env = { VARISTREAM_COMMAND: BIN, VARISTREAM_THREADS: '1', CORPUS: corpus };
  await expectToPass(python, 'test_frames.py', scratch(), env);
});
