// The entry point of every pool thread.
import { workerData } from 'piscina';
import { InputError, messageOf } from '../errors.js';
import { useKernelSet } from '../kernels/load.js';

export interface Request {
  module: string;
  task: string;
  input: unknown;
}

/** Errors lose their class between threads, so they travel as values. */
export type Reply = { kind: 'done'; result: unknown } | { kind: 'bad-input' | 'failed'; message: string };

type Tasks = Record<string, (input: unknown) => unknown>;

const modules = new Map<string, Tasks>();

const { kernels, preload } = workerData as { kernels: string; preload: string[] };
useKernelSet(kernels);
for (const module of preload) modules.set(module, await import(module));

export default async function run({ module, task, input }: Request): Promise<Reply> {
  try {
    const tasks: Tasks = modules.get(module) ?? (await import(module));
    modules.set(module, tasks);
    return { kind: 'done', result: await tasks[task](input) };
  } catch (error) {
    if (error instanceof InputError) return { kind: 'bad-input', message: error.message };
    const stack = process.env.VARISTREAM_DEBUG && error instanceof Error && error.stack;
    return { kind: 'failed', message: stack || messageOf(error) };
  }
}
