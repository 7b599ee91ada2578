import { createHash } from 'node:crypto';
import { trainWith } from '#services/library/run';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { activeKernelSet } from '#shared/kernels/load';
import { Pool } from '#shared/threads/pool';

/** Threads take longer to start than a test's model takes to train, so they are kept. */
const pools = new Map();

/** The library's `train`, on one thread unless told otherwise, with its warnings kept quiet. */
export function trainOn(documents, model, out, { training = {}, ...rest } = {}) {
  const { threads = 1 } = training;
  const key = `${threads} ${activeKernelSet()}`;
  if (!pools.has(key)) pools.set(key, new Pool(threads));
  return trainWith({ documents, model, out, training, onWarning: () => undefined, ...rest }, pools.get(key));
}

/** A digest of every byte of a checkpoint's parameters. */
export async function parameterDigest(location) {
  const { state } = await loadCheckpoint(location);
  const hash = createHash('sha256').update(JSON.stringify(state.meta));
  for (const name of Object.keys(state.tensors).sort()) hash.update(name).update(state.tensors[name].data);
  return hash.digest('hex');
}
