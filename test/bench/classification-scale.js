// node test/bench/classification-scale.js [ROWS] [flags of train]: pipes generated rows of 28 features (11 million
// by default) into `gpc` with 100 inducing points, and prints its speed, its peak memory and its error beside the best.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { Random } from '#shared/math/random';
import { BIN, REPORT_USAGE, run, usageIn } from './protocol.js';

const WIDTH = 28;
const TEST_ROWS = 100_000;
const CHUNK_ROWS = 10_000;
/** Each class is a mixture of unit Gaussians about opposite pairs of centres, so no linear rule beats chance. */
const PAIRS = 4;
const CENTRE_SPREAD = 0.45;
const HEADER = `${Array.from({ length: WIDTH }, (_, d) => `x${d}`).join(',')},label\n`;

const random = new Random(1);
const centres = Array.from({ length: PAIRS }, (_, pair) => {
  const centre = Array.from({ length: WIDTH }, () => CENTRE_SPREAD * random.normal());
  return [centre, centre.map((x) => -x)].map((point) => ({ point, label: pair % 2 }));
}).flat();

function bestGuess(x) {
  const odds = [0, 0];
  for (const { point, label } of centres)
    odds[label] += Math.exp(-point.reduce((sum, c, d) => sum + (x[d] - c) ** 2, 0) / 2);
  return Number(odds[1] > odds[0]);
}

/** Values have three decimals, so their text is looked up: formatting them would take longer than the training. */
const REACH = 9999;
const CELLS = Array.from({ length: 2 * REACH + 1 }, (_, i) => `${(i - REACH) / 1000},`);

function* generate(rows, onRow) {
  yield HEADER;
  const x = new Float64Array(WIDTH);
  for (let start = 0; start < rows; start += CHUNK_ROWS) {
    let chunk = '';
    for (let i = start; i < Math.min(rows, start + CHUNK_ROWS); i++) {
      const { point, label } = centres[random.below(centres.length)];
      for (let d = 0; d < WIDTH; d++) {
        x[d] = point[d] + random.normal();
        chunk += CELLS[Math.round(1000 * x[d]) + REACH];
      }
      chunk += `${label}\n`;
      onRow?.(x, label);
    }
    yield chunk;
  }
}

const [rows = 11e6, ...flags] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'varistream-bench-'));
try {
  const [test, out] = [join(folder, 'test.csv'), join(folder, 'model')];
  let mistakes = 0;
  const countMistake = (x, label) => {
    mistakes += Number(bestGuess(x) !== label);
  };
  writeFileSync(test, [...generate(TEST_ROWS, countMistake)].join(''));

  const command = [BIN, 'train', 'gpc', '-', '--format', 'csv', '--inducing', '100', '--out', out, ...flags];
  const child = spawn(process.execPath, ['--import', REPORT_USAGE, ...command], { stdio: ['pipe', 'ignore', 'pipe'] });
  const fed = pipeline(generate(Number(rows)), child.stdin).catch(() => undefined); // the log says why
  const [log, [code]] = await Promise.all([text(child.stderr), once(child, 'close'), fed]);
  if (code !== 0) throw new Error(log);
  const { measured, cpuSeconds, peakBytes } = usageIn(log);
  const { documents, seconds } = measured.at(-1);
  const { error, nll } = JSON.parse(run(process.execPath, [BIN, 'evaluate', out, test, '--json']).stdout);
  console.log({
    documents,
    trainingSeconds: seconds,
    rowsPerSecond: Math.round(documents / seconds),
    wholeCpuSeconds: cpuSeconds,
    peakMegabytes: Math.round(peakBytes / 1e6),
    error,
    bestError: mistakes / TEST_ROWS,
    nll,
  });
} finally {
  rmSync(folder, { recursive: true });
}
