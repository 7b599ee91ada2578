import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import { readCheckpoint } from '../../shared/checkpoint/read.js';
import type { Trained } from '../../shared/models/model.js';
import { openStore } from '../../shared/storage/open.js';
import type { Store } from '../../shared/storage/store.js';

export type Loaded = Awaited<ReturnType<typeof readCheckpoint>>;

export async function withStore<Result>(location: string, use: (store: Store) => Promise<Result>): Promise<Result> {
  const store = await openStore(location);
  try {
    return await use(store);
  } finally {
    store.close();
  }
}

export function loadCheckpoint(location: string, version?: string): Promise<Loaded> {
  return withStore(location, (store) => readCheckpoint(store, { version, forScoring: true }));
}

export function trainedOf({ job, state, lexicon }: Checkpoint): Trained {
  const { kind, ...options } = job.model;
  return { kind, options, state, lexicon };
}
