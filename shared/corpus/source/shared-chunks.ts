// A source's chunks in shared memory, so that posting one to a thread copies nothing.
import { rowKernels } from '../../kernels/rows/index.js';
import { SharedBufferPool } from '../../memory/shared-buffer-pool.js';
import { WINDOW_BYTES } from '../bytes/file-windows.js';
import type { Chunk } from '../formats/chunk.js';
import type { Source } from './source.js';

/** Each chunk must be released once no thread needs it. */
export class SharedChunks implements AsyncIterable<Chunk> {
  private readonly buffers = new SharedBufferPool(WINDOW_BYTES);

  constructor(private readonly source: Source) {
    source.readInto?.((bytes) => this.buffers.take(bytes));
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Chunk> {
    for await (const chunk of this.source.chunks) {
      if (!('bytes' in chunk) || this.buffers.isLent(chunk.bytes)) yield chunk;
      else {
        const bytes = this.buffers.take(chunk.bytes.length);
        rowKernels().copyBytes(chunk.bytes, bytes, 0);
        yield { ...chunk, bytes };
      }
    }
  }

  release(chunk: Chunk): void {
    if ('bytes' in chunk) this.buffers.release(chunk.bytes);
  }
}
