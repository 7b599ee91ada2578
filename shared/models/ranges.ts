// Shares work on independent rows among the threads. Each row's result is its own, so the cut changes nothing.
import type { Threads } from './model.js';

/** A range for each thread, as long as each has at least `fewest` rows. */
export function rangesOf(rows: number, fewest: number, { size = 1 }: Threads): [from: number, to: number][] {
  const count = Math.max(1, Math.min(size, Math.floor(rows / fewest)));
  const edge = (range: number): number => Math.floor((rows * range) / count);
  return Array.from({ length: count }, (_, range) => [edge(range), edge(range + 1)]);
}

/** `task` must be among the model's, by its own name, and write to shared memory only. A lone input is done at once. */
export async function runTasks<Input>(task: (input: Input) => void, inputs: Input[], threads: Threads): Promise<void> {
  if (inputs.length === 1) task(inputs[0]);
  else await threads.map(task.name, inputs);
}
