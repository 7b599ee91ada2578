// Runs a few storage calls at a time.

/** Files in flight. It hides a store's latency, and bounds the memory beside the tensors to this many parts. */
const FILES_AT_ONCE = 4;

/** After a failure no further job starts, and the running ones end before it is thrown. */
export async function inParallel(jobs: (() => Promise<void>)[]): Promise<void> {
  const failures: unknown[] = [];
  let next = 0;
  const lane = async (): Promise<void> => {
    while (next < jobs.length && failures.length === 0) await jobs[next++]().catch((error) => failures.push(error));
  };
  await Promise.all(Array.from({ length: FILES_AT_ONCE }, lane));
  if (failures.length > 0) throw failures[0];
}
