// The entry point of a thread that decompresses one file. See decoders.ts.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../errors.js';
import { ByteReader } from './byte-reader.js';
import { DECODERS, type FromDecoder, type ToDecoder } from './decoders.js';
import { damaged } from './unreadable-file.js';

/** Output goes in blocks of the first size, and waits while the second has not been taken. */
const [BLOCK_BYTES, AHEAD_BYTES] = [2 ** 19, 2 ** 22];

const port = parentPort as MessagePort;
const { decoder, name } = workerData as { decoder: number; name: string };
const tell = (message: FromDecoder, moved: ArrayBuffer[] = []): void => port.postMessage(message, moved);

const inputs: (Uint8Array | null)[] = [];
let untaken = 0;
/** A decoder may be waiting for input while its output waits to be taken. */
const waiting: (() => void)[] = [];
port.on('message', (message: ToDecoder) => {
  if (message.kind === 'input') inputs.push(message.bytes);
  else untaken -= message.length;
  for (const wake of waiting.splice(0)) wake();
});

async function until(holds: () => boolean): Promise<void> {
  while (!holds()) await new Promise<void>((resolve) => waiting.push(resolve));
}

async function* blocks(): AsyncGenerator<Uint8Array> {
  for (tell({ kind: 'wants-input' }); ; ) {
    await until(() => inputs.length > 0);
    const bytes = inputs.shift();
    if (!bytes) return;
    tell({ kind: 'wants-input' });
    yield bytes;
  }
}

try {
  const output = new ByteReader((await DECODERS[decoder].load())(new ByteReader(blocks()), name));
  for (let block = await output.take(BLOCK_BYTES); block.length > 0; block = await output.take(BLOCK_BYTES)) {
    const bytes = new Uint8Array(block);
    untaken += bytes.length;
    tell({ kind: 'output', bytes }, [bytes.buffer]);
    await until(() => untaken < AHEAD_BYTES);
  }
  tell({ kind: 'end' });
} catch (error) {
  const explained = damaged(`decompress ${name}`, error);
  tell({ kind: explained instanceof InputError ? 'bad-input' : 'failed', message: explained.message });
}
