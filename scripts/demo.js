// npm start: trains DAPPER on the bundled State of the Union extract, and shows what it learned.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const [CORPUS, MODEL, REPORT] = ['demo/sotu.jsonl.gz', 'out/sotu', 'out/report.html'];

/** @param {string[]} args */
function varistream(...args) {
  console.log(`\n$ varistream ${args.join(' ')}`);
  const { status } = spawnSync(process.execPath, ['bin/varistream.js', ...args], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

varistream('train', 'dapper', CORPUS, '--phrases', '--out', MODEL, '--overwrite');
varistream('topics', MODEL);
varistream('personas', MODEL);
varistream('report', MODEL, CORPUS, '--by', 'label', '--out', REPORT);
