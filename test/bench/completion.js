// node test/bench/completion.js MODEL CORPUS [flags of train]: trains with the defaults, and prints document completion.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BIN, completionOf, prepared, run, TOPICS } from './protocol.js';

const [model, corpus, ...flags] = process.argv.slice(2);
const folder = prepared(corpus);
const out = mkdtempSync(join(tmpdir(), 'varistream-bench-'));
try {
  const input = [join(folder, 'train.jsonl'), '--vocabulary', join(folder, 'vocabulary.txt')];
  const { stderr } = run(process.execPath, [
    BIN,
    'train',
    model,
    ...input,
    '--topics',
    TOPICS[corpus],
    '--out',
    out,
    ...flags,
  ]);
  const log = stderr.trim().split('\n').map(JSON.parse);
  const { passes, seconds, tokens } = log.findLast((line) => line.msg === 'measured');
  const completion = +(await completionOf(out, folder)).toFixed(4);
  console.log(JSON.stringify({ model, corpus, completion, passes, seconds: +seconds.toFixed(2), tokens }));
} finally {
  rmSync(out, { recursive: true });
}
