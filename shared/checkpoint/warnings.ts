// What a user must know of a checkpoint before trusting it.
import { findModel } from '../models/registry.js';
import type { Checkpoint } from './contents.js';
import { trainedOf } from './load.js';

/** More of a topic's records than this share, left out, is worth a warning. */
const MANY = 0.01;

/** A cluster job saves its first state before any step. One that continues a model has no warm-up, and has learned. */
export function hasLearned({ done, counters }: Pick<Checkpoint, 'done' | 'counters'>): boolean {
  return done || counters.step > 0 || counters.warmUpDocuments === 0;
}

type Position = {
  rows: number;
  omitted?: { rejected: number; passedOver: number };
  setAside?: { strange: number; copies: number };
  rollback?: { skipped: number };
};

function omissions({ job, counters, trainer }: Checkpoint): string[] {
  const { documents, heldOut } = counters;
  const { rows, omitted, setAside, rollback } = trainer.meta as Position;
  // What the user chose to skip is no cause for a warning.
  const skipped = counters.skipped - (rollback?.skipped ?? 0);
  const records = (job.source.endless ? documents : rows) + heldOut + skipped;
  if (job.source.topic === undefined || !(skipped > MANY * records)) return [];
  const { rejected = 0, passedOver = 0, strange = 0, copies = 0 } = { ...omitted, ...setAside };
  const kinds: [number, string][] = [
    [rejected, 'were unreadable (the dead-letter topic has the reasons)'],
    [passedOver, 'were tombstones, deletes or updates (see kafka.updates)'],
    [strange, 'fitted no topic'],
    [copies, 'were near-copies'],
    [
      skipped - rejected - passedOver - strange - copies,
      `had no known word or class${omitted ? '' : ', or were unreadable'}`,
    ],
  ];
  const causes = kinds.filter(([count]) => count > 0).map((kind) => kind.join(' '));
  return [`${skipped} records (${((100 * skipped) / records).toFixed(1)}%) were skipped: ${causes.join('; ')}.`];
}

/** A model's own warnings are of its result, so a job that will end has none before it does. */
export function warningsOf(checkpoint: Checkpoint): string[] {
  const trained = trainedOf(checkpoint);
  const isResult = checkpoint.done || checkpoint.job.source.endless === true;
  const own = isResult ? (findModel(trained.kind).warnings?.(trained) ?? []) : [];
  const unlearned = hasLearned(checkpoint) ? [] : ['The job has taken no step yet: this is only its starting point.'];
  return [...unlearned, ...omissions(checkpoint), ...own];
}
