// One job's services as processes on this machine. Plain JavaScript, for scripts too.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { startProgram, waitFor } from './tools.js';

const BIN = fileURLToPath(new URL('../../bin/varistream.js', import.meta.url));

const MAINS = {
  ingest: 'runIngest',
  worker: 'runWorker',
  coordinator: 'runCoordinator',
  'stream-scores': 'runStreamScores',
};

/** Hosted services share threads, which take longer to start than a test's job takes to train. */
let pool;

/** A service that looks like a program. Any signal drains it. */
function hostService(name, job) {
  const [logs, stopping] = [[], new AbortController()];
  const writerOf = (level) => [level, (facts, msg) => logs.push({ level, ...facts, msg })];
  const log = Object.fromEntries(['debug', 'info', 'warn', 'error'].map(writerOf));
  let lastWords = '';
  const modules = [
    '#shared/service/service',
    '#shared/config/load',
    '#shared/errors',
    '#shared/threads/pool',
    `#services/${name === 'stream-scores' ? 'scorer/stream' : name}/service`,
  ];
  const exited = Promise.all(modules.map((path) => import(path))).then(
    async ([{ Service }, { checkJob }, { InputError }, { Pool }, service]) => {
      pool ??= new Pool(2);
      try {
        await Service.run(name, checkJob(job), { log, pool, port: 0, signal: stopping.signal }, service[MAINS[name]]);
        return 0;
      } catch (error) {
        lastWords = error.message;
        return error instanceof InputError ? 2 : 1;
      }
    },
  );
  const stop = () => {
    stopping.abort();
    return exited;
  };
  return {
    name,
    logs,
    exited,
    stop,
    output: () => [...logs.map((line) => JSON.stringify(line)), lastWords].join('\n'),
  };
}

/** The sum of a metric's series whose labels contain `labels`. */
export async function metric(service, name, labels = '') {
  const lines = (await (await service.get('/metrics')).text()).split('\n');
  const series = lines.filter(
    (line) => [name, `varistream_${name}`].includes(line.split(/[{ ]/)[0]) && line.includes(labels),
  );
  return series.length > 0 ? series.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0) : undefined;
}

export class LocalCluster {
  /** Every process started, ended ones too. */
  processes = [];
  folder = mkdtempSync(join(tmpdir(), 'varistream-cluster-'));
  jobFile = join(this.folder, 'job.yaml');

  /** `job` is the job file's content, and `env` leads to the S3 server. */
  constructor(job, env) {
    this.env = env;
    this.job = {};
    this.configure(job);
  }

  /** Changes keys of the job file's sections, for processes started from now on. */
  configure(changes) {
    for (const [name, value] of Object.entries(changes)) {
      this.job[name] = typeof value === 'object' ? { ...this.job[name], ...value } : value;
    }
    writeFileSync(this.jobFile, stringify(this.job));
  }

  /** Runs any command with the job file. Beside what `startProgram` gives, `logs` has its log lines, parsed. */
  command(name, args = [], env = {}, stdin = 'ignore') {
    // In a process group of its own, so that it gets only the signals meant for it.
    const options = { env: { ...process.env, ...this.env, ...env }, detached: true, stdio: [stdin, 'pipe', 'pipe'] };
    const program = startProgram(process.execPath, [BIN, name, ...args, '--config', this.jobFile], options);
    const logs = [];
    createInterface({ input: program.child.stderr }).on('line', (line) => {
      if (line.startsWith('{')) logs.push(JSON.parse(line));
    });
    return this.track({ ...program, name, logs });
  }

  track(program) {
    const started = { ...program, code: undefined };
    started.exited = program.exited.then((code) => {
      started.code = code;
      return code;
    });
    started.logged = (pattern) =>
      waitFor(`${started.name} to log ${pattern}`, () => {
        const found = started.logs.find(({ msg }) => pattern.test(msg));
        if (found || started.code === undefined) return found;
        throw new Error(`${started.name} ended before it logged ${pattern}:\n${started.output()}`);
      });
    started.get = async (path) => fetch(`http://127.0.0.1:${(await started.logged(/^started/)).port}${path}`);
    this.processes.push(started);
    return started;
  }

  /** Starts services, each with its metrics on a free loopback port. */
  start(...names) {
    return names.map((name) => this.command(name, ['--port', 0]));
  }

  /** As `start`, but inside this process, which saves their start-up. The S3 variables must be set here too. */
  host(...names) {
    return names.map((name) => this.track(hostService(name, structuredClone(this.job))));
  }

  running(name = undefined) {
    return this.processes.filter((each) => each.code === undefined && (name ?? each.name) === each.name);
  }

  /** Waits for the processes to end, and throws with the output of the first that fails. */
  async succeed(processes = this.running()) {
    const check = async (each) => {
      if ((await each.exited) !== 0) throw new Error(`${each.name} ended with ${each.code}:\n${each.output()}`);
    };
    await Promise.all(processes.map(check));
  }

  /** Sends SIGTERM to all, and expects each to exit with 0. */
  drain() {
    const processes = this.running();
    for (const each of processes) void each.stop('SIGTERM');
    return this.succeed(processes);
  }

  async close() {
    await Promise.all(this.running().map((each) => each.stop()));
    rmSync(this.folder, { recursive: true, force: true });
  }
}
