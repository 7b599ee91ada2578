// The threads' own numberings of terms and authors.
// A thread numbers terms as it meets them, and tells the main thread each name once. Posting every batch's dictionary
// would take longer than reading its text.
import { threadId } from 'node:worker_threads';
import type { NameCounts } from './tally.js';

/** The names that a thread's numbering has gained, from `first` on. From 0, it is a new numbering. */
export interface Gained {
  thread: number;
  first: number;
  names: string[];
}

const namesTold = new WeakMap<string[], number>();

/** On a thread. Where `counts` are numbered, it takes their names out. */
export function tellNames(all: string[], counts: NameCounts): Gained {
  const first = namesTold.get(all) ?? 0;
  namesTold.set(all, all.length);
  if (counts.numbers) counts.names = [];
  return { thread: threadId, first, names: all.slice(first) };
}

/** On the main thread. */
export class Numberings {
  private count = 0;
  private readonly ofThread = new Map<number, { index: number; names: string[] }>();

  /** Puts the names back into `counts`, and gives the index of their numbering. Call it as each result arrives. */
  hear({ thread, first, names }: Gained, counts: NameCounts): number {
    if (first === 0) this.ofThread.set(thread, { index: this.count++, names: [] });
    const numbering = this.ofThread.get(thread);
    if (numbering?.names.length !== first) throw new Error("A thread's batches arrived out of order.");
    for (const name of names) numbering.names.push(name);
    if (counts.numbers) counts.names = numbering.names;
    return numbering.index;
  }
}
