// The members of a tar archive. It has no index, so it is read once for their names, and once more for their content.
import { Header } from 'tar/header';
import { Pax } from 'tar/pax';
import { InputError } from '../../errors.js';
import { MAX_ARCHIVE_MEMBERS } from '../limits.js';
import { listSome } from '../reject.js';
import { ByteReader } from './byte-reader.js';
import { decompress } from './compression.js';
import { blocksOf, type Seekable, type Stored } from './stored.js';
import { damaged, unlessDamaged } from './unreadable-file.js';

const RECORD = 512;
const BLOCK_BYTES = 2 ** 21;
const LONGEST_NAME = 2 ** 20;

interface Cursor {
  input: ByteReader;
  at: number;
}

/** `links` gets the names of the members that only point to a file. */
async function* placesOf(
  { input }: Cursor,
  links: string[],
): AsyncGenerator<{ name: string; start: number; size: number }> {
  let next: { path?: string; size?: number } = {};
  for (let start = RECORD; ; start += RECORD) {
    const header = new Header(await input.takeAll(RECORD));
    if (header.nullBlock) {
      // A compressed archive has its checksum at the very end, and joined archives go on after their padding.
      if ((await input.peek(RECORD)).length < RECORD) return;
      continue;
    }
    if (!header.cksumValid || !((header.size ?? 0) >= 0)) throw new Error('a header is not valid');
    const isPrefix = /ExtendedHeader|NextFileHas/.test(header.type);
    const size = (isPrefix ? undefined : next.size) ?? header.size ?? 0;
    const padded = RECORD * Math.ceil(size / RECORD);
    if (isPrefix) {
      if (size > LONGEST_NAME) throw new Error('a header is too long');
      const text = (await input.takeAll(padded)).toString('utf8', 0, size);
      if (header.type === 'NextFileHasLongPath') next.path = text.replace(/\0.*/s, '');
      if (header.type === 'ExtendedHeader') next = Pax.parse(text);
    } else {
      const name = (next.path ?? header.path ?? '').replace(/^(?:\.?\/)+/, '');
      if (['File', 'OldFile', 'ContiguousFile'].includes(header.type)) yield { name, start, size };
      if (header.type.endsWith('Link') && links.length < MAX_ARCHIVE_MEMBERS) links.push(name);
      next = {};
      await input.discard(padded);
    }
    start += padded;
  }
}

/** By their paths in the archive, in its order, which is the only quick one. */
export async function listTar(file: Seekable, source: string, notes: string[]): Promise<Map<string, Stored>> {
  const action = `read ${source} as a tar archive`;
  const fromStart = async (): Promise<Cursor> => {
    const raw = new ByteReader(blocksOf(file.range, 0, file.size, BLOCK_BYTES));
    return { input: await decompress(raw, source, () => file.size), at: 0 };
  };
  let idle: Cursor | undefined;
  async function* contentOf(start: number, size: number): AsyncGenerator<Uint8Array> {
    const resumed = idle && idle.at <= start ? idle : undefined;
    idle = undefined;
    const cursor = resumed ?? (await fromStart());
    await cursor.input.discard(start - cursor.at);
    try {
      for (cursor.at = start; cursor.at < start + size; ) {
        const block = await cursor.input.takeSome(start + size - cursor.at);
        cursor.at += block.length;
        yield block;
      }
    } finally {
      idle = cursor;
    }
  }
  const archive = { size: file.size, expanded: 0 };
  const members = new Map<string, Stored>();
  const links: string[] = [];
  try {
    for await (const { name, start, size } of placesOf(await fromStart(), links)) {
      const open = (): AsyncGenerator<Uint8Array> => unlessDamaged(action, contentOf(start, size));
      // A later member of the same name replaces the earlier.
      members.delete(name);
      members.set(name, { path: `${source}/${name}`, size, open, archive });
      if (members.size > MAX_ARCHIVE_MEMBERS)
        throw new InputError(`${source} has over ${MAX_ARCHIVE_MEMBERS} members. Join them into JSON Lines.`);
    }
  } catch (error) {
    throw damaged(action, error);
  }
  if (links.length > 0) notes.push(`Not read in ${source}: the links ${listSome(links, 5)}. Unpack it to read them.`);
  return members;
}
