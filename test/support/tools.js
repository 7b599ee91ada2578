// Gets the outside programs that tests run, into a cache outside the checkout. Plain JavaScript, for scripts too.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

export const run = promisify(execFile);

export const TOOL_CACHE =
  process.env.VARISTREAM_TEST_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'varistream');

const PYTHON_PACKAGES = [
  'moto[s3]==5.2.7',
  'flask',
  'flask-cors',
  'kubernetes-validate==1.37.0',
  'numpy',
  'pyarrow',
  'setuptools>=77',
];
/** What the Python package works with, and its linters. */
const FRAME_PACKAGES = ['pandas', 'polars', 'pyarrow', 'scikit-learn', 'setuptools>=77', 'ruff==0.17.8', 'mypy==2.5.0'];

export function onPath(name) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** Fills the cache folder `name` once, even when several processes ask at the same time. */
export async function cached(name, fill) {
  const folder = join(TOOL_CACHE, name);
  const [ready, lock] = [join(folder, '.ready'), `${folder}.lock`];
  mkdirSync(TOOL_CACHE, { recursive: true });
  while (!existsSync(ready)) {
    if (!takeLock(lock)) {
      await sleep(250);
      continue;
    }
    try {
      if (existsSync(ready)) break;
      rmSync(folder, { recursive: true, force: true });
      mkdirSync(folder);
      await fill(folder);
      writeFileSync(ready, '');
    } finally {
      rmSync(lock, { recursive: true, force: true });
    }
  }
  return folder;
}

function takeLock(lock) {
  const mine = `${lock}-${process.pid}`;
  mkdirSync(mine, { recursive: true });
  writeFileSync(join(mine, 'pid'), String(process.pid));
  try {
    renameSync(mine, lock);
    return true;
  } catch {
    rmSync(mine, { recursive: true });
  }
  try {
    process.kill(Number(readFileSync(join(lock, 'pid'), 'utf8')), 0);
  } catch (error) {
    if (error.code === 'ESRCH') rmSync(lock, { recursive: true, force: true });
  }
  return false;
}

async function goProgram(name, module, version, flags = []) {
  const install = (GOBIN) =>
    run('go', ['install', ...flags, `${module}@${version}`], {
      cwd: GOBIN,
      env: { ...process.env, GOBIN, CGO_ENABLED: '0' },
    });
  return onPath(name) ?? join(await cached(`${name}-${version}`, install), name);
}

async function pythonProgram(name, cacheName = 'python-1', packages = PYTHON_PACKAGES) {
  const folder = await cached(cacheName, async (environment) => {
    await run('python3', ['-m', 'venv', environment]);
    await run(join(environment, 'bin', 'pip'), ['install', '--quiet', '--no-compile', ...packages]);
  });
  return join(folder, 'bin', name);
}

/** From conda-forge, whose packages hold the makers' own builds. */
async function condaProgram(name, packages) {
  const create = async (folder) => {
    if (!onPath('micromamba')) throw new Error('micromamba is not on PATH');
    await run('micromamba', ['create', '-y', '-q', '-p', join(folder, 'env'), '-c', 'conda-forge', ...packages]);
  };
  return join(await cached(`conda-${packages.join('+').replace(/[^\w.+-]/g, '-')}`, create), 'env', 'bin', name);
}

async function npmProgram(name, version) {
  const install = (folder) => run('npm', ['install', '--prefix', folder, '--ignore-scripts', `${name}@${version}`]);
  return join(await cached(`${name}-${version}`, install), 'node_modules', '.bin', name);
}

async function installed(name) {
  return onPath(name) ?? Promise.reject(new Error('it is not on PATH'));
}

const NEEDS_PYTHON = 'Install Python 3.10 or later, with venv.';
/** Helm only renders a few files here, and it compiles much sooner without optimisation. */
const QUICK_BUILD = ['-gcflags=all=-N -l -dwarf=false', '-ldflags=-s -w'];

async function helmProgram() {
  if (onPath('helm') || !onPath('micromamba'))
    return goProgram('helm', 'helm.sh/helm/v4/cmd/helm', 'v4.3.2', QUICK_BUILD);
  return condaProgram('helm', ['kubernetes-helm=4']);
}

const TOOLS = {
  cc: ['Install a C compiler.', () => installed('cc')],
  chromium: ['Install Chromium (apt-get install chromium).', () => installed('chromium')],
  gofakes3: ['Install Go.', () => goProgram('gofakes3', 'github.com/johannesboyne/gofakes3/cmd/gofakes3', 'v1.2.0')],
  helm: ['Install Helm, micromamba or Go.', helmProgram],
  kubectl: ['Install micromamba.', () => condaProgram('kubectl', ['kubernetes-server', 'kubernetes-client', 'etcd'])],
  minio: ['Install micromamba.', () => condaProgram('minio', ['minio-server=2024.12.18.13.15.44'])],
  'node-24': ['Install micromamba.', () => condaProgram('node', ['nodejs=24'])],
  'npm-12': ['Check that npm can reach its registry.', () => npmProgram('npm', '12.2.3')],
  python: [NEEDS_PYTHON, () => pythonProgram('python')],
  'python-frames': [NEEDS_PYTHON, () => pythonProgram('python', 'python-frames-1', FRAME_PACKAGES)],
  moto: [NEEDS_PYTHON, () => pythonProgram('moto_server')],
  'kubernetes-validate': [NEEDS_PYTHON, () => pythonProgram('kubernetes-validate')],
  prometheus: ['Install Prometheus (apt-get install prometheus).', () => installed('prometheus')],
  promtool: ['Install Prometheus (apt-get install prometheus).', () => installed('promtool')],
};

export const TOOL_NAMES = Object.keys(TOOLS);

/** The program's path, fetching or building it if need be. Throws with the cure. */
export async function requireTool(name) {
  const [cure, get] = TOOLS[name];
  try {
    return await get();
  } catch (error) {
    throw new Error(`Cannot get ${name} (${error.message.trim().split('\n').at(-1)}). ${cure}`);
  }
}

/** For `describe.skipIf(!path)`: undefined, with a notice, if the program cannot be had. With CI=true that throws. */
export async function findTool(name) {
  try {
    return await requireTool(name);
  } catch (error) {
    if (process.env.CI === 'true') throw error;
    process.stderr.write(`Skipping the tests that need ${name}. ${error.message}\n`);
    return undefined;
  }
}

/** The folder of outside data, which has terms of its own and so is no part of the project. Without it, a notice. */
export function findData(tests) {
  const folder = process.env.VARISTREAM_TEST_DATA;
  if (folder && !existsSync(folder)) throw new Error(`VARISTREAM_TEST_DATA names ${folder}, which does not exist.`);
  if (!folder) process.stderr.write(`Skipping ${tests}. Set VARISTREAM_TEST_DATA as docs/benchmarks.md describes.\n`);
  return folder;
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(true)).on('error', () => resolve(false));
    socket.end().resume();
  });
}

/** Polls until `check` gives something truthy, and returns that. */
export async function waitFor(what, check, timeoutMs = 200_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(50)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

/** A program that ends with this process at the latest. `exited` gives its exit code, or its signal. */
export function startProgram(path, args, options = {}) {
  const child = spawn(path, args.map(String), { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  running.add(child);
  let tail = '';
  const keep = (text) => {
    tail = (tail + text).slice(-20_000);
  };
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', keep);
  child.on('error', (error) => keep(error.message));
  const exited = new Promise((resolve) => child.on('close', (code, signal) => resolve(code ?? signal)));
  void exited.then(() => running.delete(child));
  return {
    child,
    exited,
    output: () => tail,
    stop(signal = 'SIGKILL') {
      child.kill(signal);
      return exited;
    },
    /** As `waitFor`, but fails at once, with the output, if the program has ended. */
    until(what, check) {
      return waitFor(what, async () => {
        const result = await check();
        if (!result && !running.has(child)) throw new Error(`${path} ended before ${what}:\n${tail}`);
        return result;
      });
    },
  };
}
