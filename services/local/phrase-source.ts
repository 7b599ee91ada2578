// For `--phrases`: the input waits on disk until its phrases are known, so that it is read once, even from a pipe.
import { ftruncateSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import type { Job } from '../../shared/config/job.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import type { Source } from '../../shared/corpus/source/source.js';
import { PHRASE_PLACES, withPhrases } from '../../shared/training/phrases.js';
import { append, type GrowingFile, growing, readAt, type ScratchFile } from './scratch-file.js';

/** Puts a chunk's bulk on disk, and gives the way to get the chunk back. */
function park(file: GrowingFile, chunk: Chunk): () => Chunk {
  const store = (view: Uint8Array): (() => Buffer) => {
    const { offset, bytes } = append(file, view);
    return () => {
      const buffer = Buffer.allocUnsafeSlow(bytes);
      readAt(file, buffer, offset);
      return buffer;
    };
  };
  if ('bytes' in chunk) return withBytes({ ...chunk, bytes: new Uint8Array(0) }, store(chunk.bytes));
  try {
    return deserialized(store(serialize(chunk)));
  } catch (error) {
    // Shared memory cannot be written out. Such a chunk waits as it is.
    if (error instanceof Error && /could not be cloned/.test(error.message)) return held(chunk);
    throw error;
  }
}

// Functions of their own, so that what they return does not keep the whole chunk alive.
function withBytes(head: Chunk, load: () => Buffer): () => Chunk {
  return () => ({ ...head, bytes: load() }) as Chunk;
}

function held(chunk: Chunk): () => Chunk {
  return () => chunk;
}

function deserialized(load: () => Buffer): () => Chunk {
  return () => deserialize(load());
}

/** The same rows, with a reading that joins phrases. `onChunk` hears the share of the reading that is done. */
export async function phraseSource(
  job: Job,
  source: Source,
  scratch: ScratchFile,
  onChunk: (share: number | undefined) => void,
): Promise<Source> {
  const file = growing(scratch);
  const parked: (() => Chunk)[] = [];
  for await (const chunk of source.chunks) {
    parked.push(park(file, chunk));
    const share = source.progress();
    onChunk(share === undefined ? undefined : share / 2);
  }
  const places = Math.min(PHRASE_PLACES, parked.length);
  function* sampled(): Generator<Chunk> {
    for (let place = 0; place < places; place++) yield parked[Math.floor(((place + 0.5) * parked.length) / places)]();
  }
  const { reading, note } = await withPhrases(job, source.reading, { places, chunks: sampled() });
  let given = 0;
  async function* chunks(): AsyncGenerator<Chunk> {
    while (given < parked.length) yield parked[given++]();
    ftruncateSync(scratch.descriptor);
  }
  return { reading, notes: [note], chunks: chunks(), progress: () => (1 + given / Math.max(1, parked.length)) / 2 };
}
