// Opens a location and loads its checkpoint, for scoring or to build on.
import type { TopicHistory, Trained } from '../models/model.js';
import { findModel } from '../models/registry.js';
import { openStore } from '../storage/open.js';
import type { Store } from '../storage/store.js';
import type { Checkpoint } from './contents.js';
import { readCheckpoint } from './read.js';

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

/** Undefined unless it is a topic model. */
export function historyOf(checkpoint: Checkpoint): TopicHistory | undefined {
  return findModel(checkpoint.job.model.kind).history?.(trainedOf(checkpoint));
}
