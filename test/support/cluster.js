// One job's services as processes on this machine. Plain JavaScript, for scripts too.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { startProgram } from './tools.js';

const BIN = fileURLToPath(new URL('../../bin/varistream.js', import.meta.url));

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
  command(name, args = [], env = {}) {
    // In a process group of its own, so that it gets only the signals meant for it.
    const options = { env: { ...process.env, ...this.env, ...env }, detached: true };
    const program = startProgram(process.execPath, [BIN, name, ...args, '--config', this.jobFile], options);
    const started = { ...program, name, logs: [], code: undefined };
    createInterface({ input: program.child.stderr }).on('line', (line) => {
      if (line.startsWith('{')) started.logs.push(JSON.parse(line));
    });
    started.exited = program.exited.then((code) => {
      started.code = code;
      return code;
    });
    started.logged = (pattern) =>
      program.until(`it logged ${pattern}`, () => started.logs.find(({ msg }) => pattern.test(msg)));
    started.get = async (path) => fetch(`http://127.0.0.1:${(await started.logged(/^started/)).port}${path}`);
    this.processes.push(started);
    return started;
  }

  /** Starts services, each with its metrics on a free loopback port. */
  start(...names) {
    return names.map((name) => this.command(name, ['--port', 0]));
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
    for (const { child } of processes) child.kill('SIGTERM');
    return this.succeed(processes);
  }

  async close() {
    await Promise.all(this.running().map((each) => each.stop()));
    rmSync(this.folder, { recursive: true, force: true });
  }
}
