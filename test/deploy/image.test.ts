import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { activeKernelSet } from '#shared/kernels/load';
import { scratchPaths } from '../support/cli.js';
import { plantedCorpus, writeLines } from '../support/planted.js';
import { clientOf } from '../support/serve.js';
import { findTool, run, startProgram } from '../support/tools.js';
import { buildImage } from './dockerfile.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const folder = scratchPaths()();
const compiler = process.platform === 'linux' && (await findTool('cc'));

describe.skipIf(!compiler)("the Dockerfile's steps, in a clean folder", () => {
  const [data, node] = [join(folder, 'data'), join(folder, 'node')];
  const container = {};
  const varistream = (...args) => run(container.entrypoint[0], args, container.options);

  beforeAll(async () => {
    for (const path of [data, node]) mkdirSync(path, { recursive: true });
    // The checkout's own build tests the optimised kernels. Unoptimised, they compile several times sooner.
    const CC = join(folder, 'cc');
    writeFileSync(CC, `#!/bin/sh\nexec '${compiler}' "$@" -O0\n`, { mode: 0o755 });
    // Nothing may lead back to the checkout: neither `npm test`'s variables nor its PATH.
    const inherited = Object.entries(process.env).filter(([, value]) => !value.includes(ROOT.slice(0, -1)));
    const PATH = process.env.PATH.split(delimiter).filter((path) => !path.includes('node_modules'));
    const env = { ...Object.fromEntries(inherited), PATH: PATH.join(delimiter), CC, npm_config_prefer_offline: 'true' };
    const image = await buildImage(join(ROOT, 'deploy/Dockerfile'), { context: ROOT, folder, env });

    // Only root can become the image's user. Anyone else is not root already, and loses the right to write instead.
    const [uid, gid] = image.user;
    const user = process.getuid() === 0 ? { uid, gid } : {};
    await run('cp', [process.execPath, node]);
    await run('chmod', ['a+rx', dirname(folder), folder, image.root, image.workdir, node]);
    await run('chmod', ['-R', 'a-w', image.root]);
    chmodSync(data, 0o777);
    const path = image.root + image.env.PATH.replace('$PATH', `${node}:/usr/bin:/bin`);
    const options = { ...user, cwd: image.workdir, env: { ...image.env, PATH: path, TMPDIR: data } };
    Object.assign(container, image, { options });
  });
  afterAll(() => run('chmod', ['-R', 'u+w', folder]));

  test('a user who is not root trains, reports and serves with the C kernels', async () => {
    const [input, out] = [join(data, 'documents.jsonl'), join(data, 'model')];
    const { records } = plantedCorpus({ documents: 200 });
    writeLines(input, records);
    chmodSync(input, 0o644);
    expect((await varistream(...container.cmd)).stdout).toContain('Usage: varistream');
    await varistream('train', 'dapper', input, '--out', out, '--topics=3', '--passes=1', '--threads=1');
    await varistream('report', out, '--out', join(data, 'report.html'));
    expect([container.user[0], statSync(out).uid]).not.toContain(0);

    const server = startProgram(container.entrypoint[0], ['serve', out, '--port=0', '--threads=1'], container.options);
    const client = clientOf(await server.until('it listened', () => /"url":"([^"]+)"/.exec(server.output())?.[1]));
    expect((await client.score([records[0]])).results[0].topics).toHaveLength(3);
    const { kernels } = JSON.parse((await client.get('/v1/model')).text);
    expect(kernels).toMatch(process.env.VARISTREAM_KERNELS ? /avx|portable/ : activeKernelSet());
    expect(kernels).not.toBe('typescript');
    expect(await server.stop('SIGTERM')).toBe(0);
  });

  test('every import is still there, and no development package is', async () => {
    const modules = readdirSync(join(container.workdir, 'dist'), { recursive: true })
      .filter((path) => path.endsWith('.js') && !/(?:\bmain|first-use)\.js$/.test(path))
      .map((path) => `./dist/${path}`);
    // One that is meant for a thread fails here in another way, but only after its imports were found.
    const script = `const codes = [];
      for (const path of process.argv.slice(1)) await import(path).catch((error) => codes.push(error.code + path));
      console.log(JSON.stringify(codes.filter((code) => code.includes('MODULE_NOT_FOUND'))));`;
    const args = ['--input-type=module', '-e', script, ...modules, './absent.js'];
    const { stdout } = await run(join(node, 'node'), args, container.options);
    expect(JSON.parse(stdout)).toEqual(['ERR_MODULE_NOT_FOUND./absent.js']);
    const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    const tools = Object.keys(devDependencies).filter((name) => !name.startsWith('@types/'));
    expect(tools.filter((name) => existsSync(join(container.workdir, 'node_modules', name)))).toEqual([]);
  });
});
