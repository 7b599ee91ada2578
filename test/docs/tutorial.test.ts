// Runs docs/tutorial.md as it is written.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { BIN, scratchPaths } from '../support/cli';
import { findTool, run } from '../support/tools.js';

const rootPath = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const page = readFileSync(rootPath('docs/tutorial.md'), 'utf8');
const codeIn = (language) =>
  Array.from(page.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms')), ([, code]) => code).join('');
const [cwd, python] = [scratchPaths()(), await findTool('python-frames')];

test('the tutorial leads to its finding, on the command line and in Python', async () => {
  mkdirSync(join(cwd, 'bin'), { recursive: true });
  writeFileSync(join(cwd, 'bin/varistream'), `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n`, { mode: 0o755 });
  symlinkSync(rootPath('scripts'), join(cwd, 'scripts'));
  const PATH = join(cwd, 'bin') + delimiter + process.env.PATH;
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
