// The members of a zip archive, each read in place.

import { isUtf8 } from 'node:buffer';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { InputError } from '../../errors.js';
import { MAX_ARCHIVE_MEMBERS } from '../limits.js';
import { checkExpansion } from './compression.js';
import { blocksOf, checkedRange, type ReadRange, type Seekable, type Stored } from './stored.js';
import { damaged, unlessDamaged } from './unreadable-file.js';

const BLOCK_BYTES = 2 ** 20;
const [STORED, DEFLATED] = [0, 8];

/** The directory and small members are read a few bytes at a time, so the latest block is kept. */
class RangeReader extends yauzl.RandomAccessReader {
  private latest: { start: number; bytes: Buffer } = { start: 0, bytes: Buffer.alloc(0) };

  constructor(private readonly file: Seekable) {
    super();
  }

  private readonly range: ReadRange = async (start, end) => {
    let { latest } = this;
    if (start < latest.start || end > latest.start + latest.bytes.length) {
      const bytes = await checkedRange(this.file)(start, Math.max(end, Math.min(start + BLOCK_BYTES, this.file.size)));
      latest = { start, bytes };
      this.latest = latest;
    }
    // A reader may mend line ends in place.
    return Buffer.from(latest.bytes.subarray(start - latest.start, end - latest.start));
  };

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(blocksOf(this.range, start, end, BLOCK_BYTES), { objectMode: false });
  }
}

function entriesOf(zip: yauzl.ZipFile): Promise<yauzl.Entry[]> {
  const entries: yauzl.Entry[] = [];
  return new Promise((resolve, reject) => {
    zip.on('error', reject).on('end', () => resolve(entries));
    zip.on('entry', (entry) => {
      entries.push(entry);
      zip.readEntry();
    });
    zip.readEntry();
  });
}

async function* contentOf(zip: yauzl.ZipFile, entry: yauzl.Entry, path: string): AsyncGenerator<Uint8Array> {
  if (entry.isEncrypted()) throw new InputError(`${path} is encrypted. Unzip it with its password first.`);
  if (![STORED, DEFLATED].includes(entry.compressionMethod))
    throw new InputError(
      `${path} is packed by zip's method ${entry.compressionMethod}, which is not read. Unzip it first.`,
    );
  let checksum = 0;
  for await (const block of await promisify<yauzl.Entry, Readable>(zip.openReadStream.bind(zip))(entry)) {
    checksum = crc32(block, checksum);
    yield block;
  }
  if (checksum !== entry.crc32) throw new Error('its checksum is wrong');
}

/** By their paths in the archive. */
export async function listZip(file: Seekable, source: string): Promise<Map<string, Stored>> {
  try {
    const open = promisify<RangeReader, number, yauzl.Options, yauzl.ZipFile>(yauzl.fromRandomAccessReader);
    const zip = await open(new RangeReader(file), file.size, {
      lazyEntries: true,
      autoClose: false,
      decodeStrings: false,
    });
    if (zip.entryCount > MAX_ARCHIVE_MEMBERS)
      throw new InputError(`${source} has over ${MAX_ARCHIVE_MEMBERS} members. Join them into JSON Lines.`);
    const entries = await entriesOf(zip);
    // No member may outgrow its stated size, so this bounds them all, even where they overlap.
    checkExpansion(
      source,
      file.size,
      entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0),
    );
    const archive = { size: file.size, expanded: 0 };
    const members = new Map<string, Stored>();
    for (const entry of entries) {
      const name = nameOf(entry);
      const path = `${source}/${name}`;
      const content = (): AsyncGenerator<Uint8Array> =>
        unlessDamaged(`decompress ${path}`, contentOf(zip, entry, path));
      if (!name.endsWith('/')) members.set(name, { path, size: entry.uncompressedSize, open: content, archive });
    }
    return members;
  } catch (error) {
    throw damaged(`read ${source} as a zip archive`, error);
  }
}

const IS_UTF8 = 0x800;

/** Most writers use UTF-8 without saying so. */
function nameOf({ fileName, generalPurposeBitFlag, extraFields }: yauzl.Entry): string {
  const bytes = fileName as unknown as Buffer;
  const flags = generalPurposeBitFlag | (isUtf8(bytes) ? IS_UTF8 : 0);
  return yauzl.getFileNameLowLevel(flags, bytes, extraFields, false).replace(/^(?:\.?\/)+/, '');
}
