// Reads an input into counts over time.
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { type Source, tellNotes } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';
import { shareValue } from '../../shared/memory/shared-value.js';
import type { StateDict } from '../../shared/memory/tensors.js';
import { type Observation, Observations, withoutAbsurdDates } from '../../shared/models/trend/series.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import { Pool } from '../../shared/threads/pool.js';
import type * as trendTasks from './tasks.js';

export interface Observing {
  threads?: number;
  maxRejectShare: number;
  /** Takes what the user should know. */
  note(message: string): void;
}

function countRows(observations: Observation[]): number {
  return observations.reduce((total, { rows }) => total + rows, 0);
}

/** Reads the whole source into sums by time, earliest first. There is at least one. */
export async function observe(
  source: Source,
  subject: trendTasks.Subject,
  { threads, maxRejectShare, note }: Observing,
  snapshot?: StateDict,
): Promise<Observation[]> {
  tellNotes(source, note);
  const all = new Observations();
  let [rows, rejected, example] = [0, 0, ''];
  const pool = new Pool(threads);
  try {
    const tasks = pool.remote<typeof trendTasks>(new URL('./tasks.js', import.meta.url));
    const setup = shareValue({ reading: source.reading, subject });
    const run = (chunk: Chunk): Promise<trendTasks.Observed> => tasks.observeChunk({ setup, chunk, snapshot });
    for await (const part of mapInOrder(source.chunks, 2 * pool.size, run)) {
      for (const observation of part.observations) all.add(observation);
      const [first] = part.rejects;
      if (first) example ||= `${first.source}, row ${first.position}: ${first.message}`;
      rows += part.rows;
      rejected += part.rejects.length;
    }
  } finally {
    await pool.close();
  }

  const complaint = `${rejected} of ${rows} rows could not be read, such as ${example}.`;
  if (rejected > maxRejectShare * rows) throw new InputError(`${complaint} Mend them, or raise --max-reject-share.`);
  if (rejected > 0) note(complaint);
  const sorted = all.sorted();
  if (sorted.length === 0) throw new InputError('The input has no row with a time and something to count.');
  const ordinary = withoutAbsurdDates(sorted);
  const absurd = countRows(sorted) - countRows(ordinary);
  if (absurd > 0) note(`Left out ${absurd} of ${rows} rows, dated absurdly far from the rest.`);
  return ordinary;
}
