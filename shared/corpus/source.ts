import { createReadStream } from 'node:fs';
import { createGunzip } from 'node:zlib';
import type { Chunk } from './chunk.js';
import { explainReading, type Reading, type ReadingPlan } from './reading.js';
import { recordsOf } from './records.js';

export interface Source {
  reading: Reading;
  /** Choices that the user should see. */
  notes: string[];
  chunks: AsyncIterable<Chunk>;
  /** From 0 to 1; undefined for a pipe. */
  progress(): number | undefined;
}

async function* chunksOf(paths: string[]): AsyncGenerator<Chunk> {
  for (const source of paths) {
    const raw = source === '-' ? process.stdin : createReadStream(source);
    let [held, firstPosition] = [Buffer.alloc(0), 1];
    for await (const block of source.endsWith('.gz') ? raw.pipe(createGunzip({ chunkSize: 2 ** 18 })) : raw) {
      held = Buffer.concat([held, block]);
      for (let end = held.indexOf(10, 2 ** 20); end >= 0; end = held.indexOf(10, 2 ** 20)) {
        const bytes = new Uint8Array(held.subarray(0, end + 1));
        yield { kind: 'jsonl', source, bytes, firstPosition };
        for (let at = held.indexOf(10); at >= 0 && at <= end; at = held.indexOf(10, at + 1)) firstPosition++;
        held = held.subarray(end + 1);
      }
    }
    if (held.length > 0) yield { kind: 'jsonl', source, bytes: new Uint8Array(held), firstPosition };
  }
}

export async function openSource(paths: string[], plan: ReadingPlan): Promise<Source> {
  const rest = chunksOf(paths);
  const first = await rest.next();
  const explained = await explainReading(plan, first.done ? [] : recordsOf(first.value, 1000), paths[0]);
  async function* chunks(): AsyncGenerator<Chunk> {
    if (!first.done) yield first.value;
    yield* rest;
  }
  return { ...explained, chunks: chunks(), progress: () => undefined };
}
