import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const BIN = fileURLToPath(new URL('../../bin/varistream.js', import.meta.url));

/** Starts the command. `finished` gives its exit code, signal and output. */
export function startCli(args, { env = {}, input = undefined, cwd = undefined } = {}) {
  const child = spawn(process.execPath, [BIN, ...args.map(String)], { env: { ...process.env, ...env }, cwd });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin.on('error', () => undefined).end(input);
  const finished = new Promise((resolve) => child.on('close', (code, signal) => resolve({ code, signal, ...output })));
  return { child, output, finished };
}

export function runCli(args, options = {}) {
  return startCli(args, options).finished;
}

/** Call at the top of a test file. Returns a function that gives a new path in a folder removed afterwards. */
export function scratchPaths(atEnd = afterAll) {
  const folder = mkdtempSync(join(tmpdir(), 'varistream-test-'));
  atEnd(() => rmSync(folder, { recursive: true, force: true }));
  let count = 0;
  return (name = 'scratch') => join(folder, `${count++}-${name}`);
}

export function parseLines(text) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
