// Runs docs/tutorial.md as it is written.
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { scratchPaths } from '../support/cli.js';
import { blocksOf, installCommand } from '../support/manual.js';
import { findTool, run } from '../support/tools.js';

const rootPath = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const codeIn = (language) => blocksOf('tutorial', language).join('');
const [cwd, python] = [scratchPaths()(), await findTool('python-frames')];

test('the tutorial leads to its finding, on the command line and in Python', async () => {
  const PATH = installCommand(cwd);
  symlinkSync(rootPath('scripts'), join(cwd, 'scripts'));
  const env = { ...process.env, PATH, PYTHONPATH: rootPath('shared/python'), VARISTREAM_THREADS: '1' };
  const { stdout } = await run('bash', ['-ec', codeIn('sh')], { cwd, env });
  expect(stdout).toMatch(/Health: .*health_care/);
  expect(stdout).toMatch(
    /Topic 1: Health.*\n {2}Democratic [^a-z]*to[^a-z]*documents\n {2}Republican [^a-z]*to[^a-z]*documents/,
  );
  expect(stdout).toMatch(
    /Topic 0: Soviets.*\n {2}Cold War.*more.*\n {2}Since.*less.*\nTopic 1: Health.*\n {2}Cold War.*less.*\n {2}Since.*more/,
  );
  expect(readFileSync(join(cwd, 'report.html'), 'utf8')).toContain('"groups":{"by":"era"');
  if (!python) return;
  const check =
    'pd.testing.assert_frame_equal(scores.iloc[:, 1:], pd.read_csv("scores.csv").iloc[:, 1:], rtol=1e-12); print(scores.shape)';
  expect((await run(python, ['-c', codeIn('python') + check], { cwd, env })).stdout).toBe('(3576, 23)\n');
});
