// The decoders of compressed files. Each is loaded on first use.
import { on } from 'node:events';
import { pipeline, Readable } from 'node:stream';
import { Worker } from 'node:worker_threads';
import { InputError, RunError } from '../../errors.js';
import type { ByteReader } from './byte-reader.js';

export type Decoder = (input: ByteReader, name: string) => AsyncIterable<Uint8Array>;

async function loadGunzip(): Promise<Decoder> {
  const { createGunzip } = await import('node:zlib');
  return (input) => {
    // A failure on either side reaches the reader through the last stream.
    const blocks = Readable.from(input.blocks(), { objectMode: false });
    return pipeline(blocks, createGunzip({ chunkSize: 2 ** 18 }), () => undefined);
  };
}

/** `magic` matches the first bytes, in hexadecimal. Node runs zlib on threads of its own. */
export const DECODERS: { magic: RegExp; hasThreads?: boolean; load(): Promise<Decoder> }[] = [
  { magic: /^1f8b/, hasThreads: true, load: loadGunzip },
  { magic: /^(?:28b52ffd|5.2a4d18)/, load: async () => (await import('./zstd.js')).unzstd },
  { magic: /^425a683[1-9](?:314159|177245)/, load: async () => (await import('./bzip2.js')).bunzip2 },
  { magic: /^fd377a585a00/, load: async () => (await import('./xz.js')).unxz },
];

/** An input of null is the end. */
export type ToDecoder = { kind: 'input'; bytes: Uint8Array | null } | { kind: 'taken'; length: number };

export type FromDecoder =
  | { kind: 'wants-input' | 'end' }
  | { kind: 'output'; bytes: Uint8Array }
  | { kind: 'bad-input' | 'failed'; message: string };

/** Runs DECODERS[decoder] on a thread of its own, which works a few megabytes ahead of the reader. */
export async function* decodeOnThread(decoder: number, input: ByteReader, name: string): AsyncGenerator<Uint8Array> {
  const entry = new URL('./decoder-thread.js', import.meta.url);
  const thread = new Worker(entry, { workerData: { decoder, name }, execArgv: [] });
  const tell = (message: ToDecoder): void => thread.postMessage(message);
  const blocks = input.blocks();
  try {
    for await (const [message] of on(thread, 'message') as AsyncIterable<[FromDecoder]>) {
      if ('message' in message) throw new (message.kind === 'failed' ? RunError : InputError)(message.message);
      if (message.kind === 'end') return;
      if (message.kind === 'output') {
        tell({ kind: 'taken', length: message.bytes.length });
        // A reader that is simply dropped must not keep the process alive.
        thread.unref();
        yield message.bytes;
        thread.ref();
      } else {
        const { value } = await blocks.next();
        tell({ kind: 'input', bytes: value ? new Uint8Array(value) : null });
      }
    }
  } finally {
    await thread.terminate();
  }
}
