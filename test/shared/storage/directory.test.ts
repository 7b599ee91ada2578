import { spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { sha256 } from '#shared/storage/digest';
import { DirectoryStore } from '#shared/storage/directory';
import { swap } from '#shared/storage/directory-swap';
import { scratchPaths } from '../../support/cli.js';

const scratch = scratchPaths();
const NOBODY = 65534;

function runScript(script) {
  const imports = "import { openStore } from '#shared/storage/open';";
  return spawnSync(process.execPath, ['--input-type=module', '-e', imports + script], { encoding: 'utf8' });
}

test('a lock whose holder died does not block the next writer', async () => {
  const root = scratch();
  const lock = join(root, `.varistream-lock-${sha256('p').slice(0, 16)}`);
  mkdirSync(lock, { recursive: true });
  writeFileSync(join(lock, 'dead'), 'never committed');
  expect(await new DirectoryStore(root).putIf('p', Buffer.from('mine'), undefined)).toBeDefined();
  expect(readdirSync(root)).toEqual(['p']);
});

test('a holder that stalls until its lock is broken cannot commit afterwards', async () => {
  const root = scratch();
  const [lock, target] = [join(root, 'lock'), join(root, 'target')];
  const write = (token, isUnchanged) => {
    mkdirSync(join(root, token), { recursive: true });
    writeFileSync(join(root, token, token), token);
    return swap({ staged: join(root, token), token, lock, target, isUnchanged });
  };
  const overtaken = async () => (await write('quick', async () => true)) === 'won';
  expect(await write('slow', overtaken)).toBe('broken');
  expect(readFileSync(target, 'utf8')).toBe('quick');
});

test('a removal leaves the folder that another writer is about to fill, and a sweep takes it', async () => {
  const root = scratch();
  const store = new DirectoryStore(root);
  await store.put('run/old/part', Buffer.from('x'));
  mkdirSync(join(root, 'run', 'new'));
  await store.remove(['run/old/part']);
  expect(readdirSync(join(root, 'run'))).toEqual(['new']);
  await store.sweep('run/');
  expect(readdirSync(root)).toEqual([]);
});

test('a file in place of the folder is named', async () => {
  const path = scratch();
  writeFileSync(path, '');
  await expect(new DirectoryStore(path).checkWritable()).rejects.toThrow(/it is a file/);
  await expect(new DirectoryStore(path).get('latest')).rejects.toThrow(/it is a file/);
});

test('a folder that cannot be written is said at once', () => {
  const root = scratch();
  mkdirSync(root, { mode: 0o555 });
  chmodSync(dirname(root), 0o755);
  const { stdout } = runScript(`
    const store = await openStore(${JSON.stringify(root)});
    if (process.getuid() === 0) process.setuid(${NOBODY});
    await store.checkWritable().catch((error) => console.log(error.name, error.message));`);
  expect(stdout).toContain(`InputError Cannot write to ${root}: permission denied`);
});

test('a full disk is said so, and leaves the old object and no litter', () => {
  const root = scratch();
  // A test cannot mount a small disk, so the write itself reports one.
  const { stdout } = runScript(`
    import { open } from 'node:fs/promises';
    const store = await openStore(${JSON.stringify(root)});
    await store.put('a', Buffer.from('old'));
    const file = await open(process.execPath);
    Object.getPrototypeOf(file).writeFile = async () => { throw Object.assign(new Error(), { code: 'ENOSPC' }); };
    await store.put('a', Buffer.from('new')).catch((error) => console.log(error.name, error.message));
    await store.putIf('b', Buffer.from('new')).catch((error) => console.log(error.name, error.message));`);
  expect(stdout.match(/RunError .*the disk is full/g)).toHaveLength(2);
  expect(readdirSync(root)).toEqual(['a']);
  expect(readFileSync(join(root, 'a'), 'utf8')).toBe('old');
});

test('a directory does not load the AWS SDK', () => {
  const { stdout } = runScript(`
    import { createRequire } from 'node:module';
    const isLoaded = () => Object.keys(createRequire(process.cwd() + '/').cache).some((path) => path.includes('@aws-sdk'));
    await openStore('folder');
    console.log(isLoaded());
    await import('#shared/storage/s3');
    console.log(isLoaded());`);
  expect(stdout).toBe('false\ntrue\n');
});
