// xz, by the WebAssembly build of xz-embedded. The library's own stream stops silently after the first of several
// joined streams, and lets only one file be open at a time, so its module is driven from here.
import { createRequire } from 'node:module';
import { InputError } from '../../errors.js';
import type { ByteReader } from './byte-reader.js';

interface XzModule {
  memory: { buffer: ArrayBuffer };
  create_context(): number;
  destroy_context(context: number): void;
  supply_input(context: number, length: number): void;
  get_next_output(context: number): number;
}

/** The words of a context. */
const [BUFFER_SIZE, INPUT, INPUT_USED, OUTPUT, OUTPUT_USED] = [0, 1, 2, 4, 5];
const [OK, STREAM_END] = [0, 1];
/** A check that it cannot verify, too large a dictionary, and a filter that it lacks. */
const UNSUPPORTED = [2, 3, 4, 6];

/** Each file gets a module of its own, whose memory goes with it. */
async function newModule(): Promise<XzModule> {
  const { XzReadableStream } = createRequire(import.meta.url)('xz-decompress');
  await XzReadableStream._getModuleInstance();
  return XzReadableStream._moduleInstance.exports;
}

export async function* unxz(input: ByteReader, name: string): AsyncGenerator<Uint8Array> {
  const xz = await newModule();
  while ((await input.peek(1)).length > 0) {
    const context = xz.create_context();
    // The memory may grow in any call, which ends the views of it.
    const words = (): Uint32Array => new Uint32Array(xz.memory.buffer, context, OUTPUT_USED + 1);
    for (let status = OK; status !== STREAM_END; ) {
      const bytes = await input.peek(words()[BUFFER_SIZE]);
      new Uint8Array(xz.memory.buffer).set(bytes, words()[INPUT]);
      xz.supply_input(context, bytes.length);
      status = xz.get_next_output(context);
      if (UNSUPPORTED.includes(status))
        throw new InputError(`${name} uses an option of xz that is not read. Pipe it in: xzcat FILE | varistream … -`);
      const { [INPUT_USED]: used, [OUTPUT]: start, [OUTPUT_USED]: made } = words();
      if (status > STREAM_END || (status === OK && used + made === 0))
        throw new Error(bytes.length === 0 ? 'unexpected end of file' : 'an xz block is not valid');
      input.skip(used);
      words()[OUTPUT_USED] = 0;
      yield new Uint8Array(xz.memory.buffer.slice(start, start + made));
    }
    xz.destroy_context(context);
    while ((await input.peek(1))[0] === 0) input.skip(1);
  }
}
