// A checkpoint as the server holds it.
import type { Loaded } from '../../../shared/checkpoint/load.js';
import { type Chunk, chunkOfRecords } from '../../../shared/corpus/formats/chunk.js';
import { explainReading, planReading, type Reading } from '../../../shared/corpus/schema/reading.js';
import type { Source } from '../../../shared/corpus/source/source.js';
import { InputError } from '../../../shared/errors.js';
import type { Pool } from '../../../shared/threads/pool.js';
import type { ModelInfo } from '../results.js';
import { Scorer } from '../scorer.js';
import { infoOf } from '../views.js';
import { Refusal } from './reply.js';

/** A large request is cut into tasks of this size, so that it uses every thread and small ones get in between. */
const TASK_DOCUMENTS = 128;
/** Documents from which a request's column names are found. */
const SAMPLE_DOCUMENTS = 100;
const [NEWLINE, COMMA] = [10, 44];

/** One checkpoint, ready for requests. */
export class ServedModel {
  readonly info: ModelInfo;
  readonly scorer: Scorer;

  constructor(
    checkpoint: Loaded,
    private readonly pool: Pool,
  ) {
    this.scorer = new Scorer(checkpoint, pool);
    this.info = infoOf(checkpoint);
  }

  /** Scores an empty document on each thread. It proves that they can, and spares the first request the set-up. */
  async warmUp(): Promise<void> {
    const reading = await planReading(this.scorer.plan('score'));
    const chunks = Array.from({ length: this.pool.size }, () => chunkOfRecords('documents', [{}], 1));
    for await (const _ of this.scorer.scoreToLines(sourceOf(reading, chunks, () => true)));
  }

  /** The reply's body. No further task starts once `isWanted` turns false. */
  async score(documents: unknown[], isWanted: () => boolean): Promise<{ body: Buffer; rejected: number }> {
    const reading = await this.readingOf(documents);
    const chunks: Chunk[] = [];
    for (let start = 0; start < documents.length; start += TASK_DOCUMENTS) {
      chunks.push(chunkOfRecords('documents', documents.slice(start, start + TASK_DOCUMENTS), start + 1));
    }
    const parts: Uint8Array[] = [];
    let rejected = 0;
    for await (const { lines, rejects } of this.scorer.scoreToLines(sourceOf(reading, chunks, isWanted))) {
      parts.push(lines);
      rejected += rejects.length;
    }
    // JSON Lines become an array's items without being parsed: a newline occurs only between them.
    const items = Buffer.concat(parts).subarray(0, -1);
    for (let at = items.indexOf(NEWLINE); at >= 0; at = items.indexOf(NEWLINE, at)) items[at] = COMMA;
    const head = `{"version":${JSON.stringify(this.info.version)},"results":[`;
    return { body: Buffer.concat([Buffer.from(head), items, Buffer.from(']}\n')]), rejected };
  }

  private async readingOf(documents: unknown[]): Promise<Reading> {
    try {
      const sample = documents.slice(0, SAMPLE_DOCUMENTS);
      return (await explainReading(this.scorer.plan('score'), sample, '"documents"')).reading;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // A client has no flags to give.
      throw new Refusal(400, error.message.replace(/ Name it with --\S+$/, ''), { field: 'documents' });
    }
  }
}

function sourceOf(reading: Reading, chunks: Chunk[], isWanted: () => boolean): Source {
  async function* wanted(): AsyncGenerator<Chunk> {
    for (const chunk of chunks) if (isWanted()) yield chunk;
  }
  return { reading, notes: [], chunks: wanted(), progress: () => undefined };
}
