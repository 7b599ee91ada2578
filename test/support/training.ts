import { createHash } from 'node:crypto';
import { train } from '#services/library/index';
import { loadCheckpoint } from '#shared/checkpoint/load';

/** The library's `train` on one thread, with its warnings kept quiet. */
export function trainOn(documents, model, out, { training = {}, ...rest } = {}) {
  return train({ documents, model, out, training: { threads: 1, ...training }, onWarning: () => undefined, ...rest });
}

/** A digest of every byte of a checkpoint's parameters. */
export async function parameterDigest(location) {
  const { state } = await loadCheckpoint(location);
  const hash = createHash('sha256').update(JSON.stringify(state.meta));
  for (const name of Object.keys(state.tensors).sort()) hash.update(name).update(state.tensors[name].data);
  return hash.digest('hex');
}
