// Writes the files of one checkpoint.
import { RunError } from '../errors.js';
import { rowKernels } from '../kernels/rows/index.js';
import { type Numbers, type StateDict, sizeOf } from '../memory/tensors.js';
import { sha256 } from '../storage/digest.js';
import { inParallel } from '../storage/in-parallel.js';
import type { Store } from '../storage/store.js';
import type { Checkpoint } from './contents.js';
import {
  AUTHORS,
  DENSE_FORMAT_VERSION,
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
/** A tensor of several parts is stored sparse if less than this share of it is not zero. A value then takes twice the bytes. */
const SPARSE_SHARE = 0.4;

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
    formatVersion: [...state.tensors, ...trainer.tensors].some(({ places }) => places)
      ? FORMAT_VERSION
      : DENSE_FORMAT_VERSION,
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

function isWorthSparse(data: Numbers): boolean {
  if (!(data instanceof Float32Array) || data.byteLength <= PART_BYTES) return false;
  return rowKernels().takeNonZeros(data, new Uint32Array(0), new Float32Array(0)) < SPARSE_SHARE * data.length;
}

function nonZeros(data: Float32Array): { places: Uint32Array; values: Float32Array } {
  const [places, values] = [new Uint32Array(data.length), new Float32Array(data.length)];
  const count = rowKernels().takeNonZeros(data, places, values);
  return { places: places.subarray(0, count), values: values.subarray(0, count) };
}

function encodeFlat(data: Numbers): Uint8Array {
  return encodeTensor({ shape: [data.length], data });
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
    const files = Array.from({ length: parts }, (_, index) =>
      parts === 1 ? `${stem}.arrow` : `${stem}-${String(index).padStart(4, '0')}.arrow`,
    );
    const places = isWorthSparse(data) ? files.map((file) => file.replace(/\.arrow$/, '-places.arrow')) : undefined;
    for (const [index, file] of files.entries()) {
      const part = data.subarray(index * partLength, (index + 1) * partLength);
      if (!places) encoders.set(file, () => encodeTensor({ shape: parts === 1 ? shape : [part.length], data: part }));
      else {
        encoders.set(file, () => encodeFlat(nonZeros(part as Float32Array).values));
        encoders.set(places[index], () => encodeFlat(nonZeros(part as Float32Array).places));
      }
    }
    return { name, type: typeNameOf(data), shape, revision, files, places };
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
