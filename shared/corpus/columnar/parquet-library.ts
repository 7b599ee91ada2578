// The parts of hyparquet that decode one page, loaded on first use, and our codecs for it.
import { createRequire } from 'node:module';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { Compressors } from 'hyparquet';
import { unzstdWhole } from '../bytes/zstd.js';

type Library = typeof import('hyparquet/src/assemble.js') &
  typeof import('hyparquet/src/column.js') &
  typeof import('hyparquet/src/convert.js') &
  typeof import('hyparquet/src/datapage.js') &
  typeof import('hyparquet/src/encoding.js') &
  typeof import('hyparquet/src/metadata.js') &
  typeof import('hyparquet/src/snappy.js') &
  typeof import('hyparquet/src/schema.js') & { compressors: Compressors };

let library: Library | undefined;

/** A thread's parser cannot wait, so the modules are required. No codec writes more than the page's stated size. */
export function parquetLibrary(): Library {
  if (library) return library;
  const require = createRequire(import.meta.url);
  const names = ['assemble', 'column', 'convert', 'datapage', 'encoding', 'metadata', 'schema', 'snappy'];
  const compressors: Compressors = {
    ...require('hyparquet-compressors').compressors,
    ZSTD: (bytes, size) => unzstdWhole(bytes, size, 'A Parquet page'),
    // A small result of zlib's lies anywhere in a shared buffer, and numbers must be aligned.
    GZIP: (bytes, size) => new Uint8Array(gunzipSync(bytes, { maxOutputLength: size + 1 })),
    BROTLI: (bytes, size) => new Uint8Array(brotliDecompressSync(bytes, { maxOutputLength: size + 1 })),
  };
  library = Object.assign({ compressors }, ...names.map((name) => require(`hyparquet/src/${name}.js`))) as Library;
  return library;
}
