// Writes the files of one checkpoint.
import { RunError } from '../errors.js';
import { type StateDict, sizeOf } from '../memory/tensors.js';
import { sha256 } from '../storage/digest.js';
import { inParallel } from '../storage/in-parallel.js';
import type { Store } from '../storage/store.js';
import type { Checkpoint } from './contents.js';
import {
  AUTHORS,
  FORMAT_VERSION,
  folderOf,
  MANIFEST,
  MANIFEST_DIGEST,
  type Manifest,
  type StoredStateDict,
  TERMS,
} from './format.js';
import { encodeStrings, encodeTensor, typeNameOf } from './tensor-file.js';

/** A larger tensor is cut into equal parts, so that neither writing nor reading holds a second copy of it. */
const PART_BYTES = 16 * 2 ** 20;

/** Fills one checkpoint's folder, the manifest last. Returns the manifest's digest and the bytes written. */
export async function writeFiles(
  store: Store,
  version: string,
  checkpoint: Checkpoint,
): Promise<{ sha256: string; bytes: number }> {
  const { job, kernels, done, counters, history, reading, lexicon } = checkpoint;
  const encoders = new Map<string, () => Uint8Array>([
    [TERMS, () => encodeStrings(lexicon.terms)],
    [AUTHORS, () => encodeStrings(lexicon.authors)],
  ]);
  const state = planTensors('state', checkpoint.state, encoders);
  const trainer = planTensors('trainer', checkpoint.trainer, encoders);
  const { terms, authors, labels, fields } = lexicon;
  const manifest: Manifest = copyAsJson({
    format: 'varistream-checkpoint',
    formatVersion: FORMAT_VERSION,
    version,
    createdAt: new Date().toISOString(),
    ...{ job, kernels, done, counters },
    sizes: { terms: terms.length, authors: authors.length, labels: labels.length, fields: fields.length, bytes: 0 },
    files: Object.fromEntries([...encoders.keys()].map((file) => [file, { bytes: 0, sha256: '' }])),
    ...{ reading, labels, fields, state, trainer, history },
  });

  const folder = folderOf(version);
  await inParallel(
    [...encoders].map(([file, encode]) => async () => {
      const bytes = encode();
      manifest.files[file] = { bytes: bytes.length, sha256: sha256(bytes) };
      manifest.sizes.bytes += bytes.length;
      await store.put(folder + file, bytes);
    }),
  );
  const text = Buffer.from(`${JSON.stringify(manifest, null, 1)}\n`);
  const digest = sha256(text);
  await store.put(folder + MANIFEST, text);
  await store.put(folder + MANIFEST_DIGEST, Buffer.from(`${digest}  ${MANIFEST}\n`));
  return { sha256: digest, bytes: manifest.sizes.bytes + text.length };
}

function planTensors(
  section: 'state' | 'trainer',
  { meta, tensors }: StateDict,
  encoders: Map<string, () => Uint8Array>,
): StoredStateDict {
  // Files are numbered in name order, so that equal states give equal files however they were built.
  const sorted = Object.keys(tensors).sort();
  const planned = Object.entries(tensors).map(([name, { shape, data, revision }]) => {
    if (sizeOf(shape) !== data.length) throw new RangeError(`${name}: ${data.length} values for the shape [${shape}]`);
    const stem = `${section}-${sorted.indexOf(name)}-${name.replace(/\W/g, '_').slice(0, 64)}`;
    const parts = Math.max(1, Math.ceil(data.byteLength / PART_BYTES));
    const partLength = Math.ceil(data.length / parts);
    const files = Array.from({ length: parts }, (_, index) => {
      const file = parts === 1 ? `${stem}.arrow` : `${stem}-${String(index).padStart(4, '0')}.arrow`;
      const part = data.subarray(index * partLength, (index + 1) * partLength);
      encoders.set(file, () => encodeTensor({ shape: parts === 1 ? shape : [part.length], data: part }));
      return file;
    });
    return { name, type: typeNameOf(data), shape, revision, files };
  });
  return { meta, tensors: planned };
}

/** JSON would turn NaN and infinities into null without a word. */
function copyAsJson(manifest: Manifest): Manifest {
  const text = JSON.stringify(manifest, (key, value) => {
    if (typeof value !== 'number' || Number.isFinite(value)) return value;
    throw new RunError(`Cannot save a checkpoint in which "${key}" is ${value}. The last checkpoint is intact.`);
  });
  return JSON.parse(text);
}
