// Where files are kept: on disk or in a bucket. Each place can find one file, and list those under a folder.
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, InputError } from '../../errors.js';
import { blocksOf, localFile, type Stored } from '../bytes/stored.js';
import { compareNames } from '../columns.js';

/** Files by their paths inside a folder or an archive, with slashes, in the order in which they are read. */
export type Tree = Map<string, Stored>;

export interface Place {
  /** Undefined where there is nothing of that name. */
  find(path: string): Promise<Stored | Tree | undefined>;
  /** `isEntered` may spare it the files and folders that cannot be wanted. */
  list(folder: string, isEntered: (inside: string) => boolean): Promise<Tree>;
}

/** Hidden files, and the markers and scraps that Spark and Office leave. */
export const NOT_INPUT =
  /^(?:\.|_(?:SUCCESS|temporary|(?:common_)?metadata|committed|started|delta_log|_MACOSX)|~\$|Thumbs\.db$|desktop\.ini$)/;
/** These say that their folder is a table, whose files cannot simply be joined. */
const TABLE_MARKS = /^(?:_delta_log|\.hoodie)$/;

/** In order of name. A link to a folder that is already open is passed over. */
async function walk(folder: string, isEntered: (inside: string) => boolean): Promise<Tree> {
  const tree: Tree = new Map();
  async function visit(path: string, inside: string, above: string[]): Promise<void> {
    const facts = await stat(path);
    const identity = `${facts.dev}:${facts.ino}`;
    if (facts.isFile()) tree.set(inside, localFile(path, facts.size));
    if (!facts.isDirectory() || above.includes(identity)) return;
    for (const name of (await readdir(path)).sort(compareNames)) {
      const inner = inside === '' ? name : `${inside}/${name}`;
      if ((NOT_INPUT.test(name) && !TABLE_MARKS.test(name)) || !isEntered(inner)) continue;
      await visit(join(path, name), inner, [...above, identity]);
    }
  }
  await visit(folder || '.', '', []);
  return tree;
}

const isAbsent = (error: unknown): boolean => ['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '');

const DISK: Place = {
  async find(path) {
    const facts = await stat(path).catch((error) => (isAbsent(error) ? undefined : Promise.reject(error)));
    if (!facts) return undefined;
    return facts.isDirectory() ? walk(path, () => true) : localFile(path, facts.isFile() ? facts.size : undefined);
  },
  list: walk,
};

/** As a walk of folders gives them: "a/b" comes before "a.txt". */
export function inOrderOfName(files: Iterable<[string, Stored]>): Tree {
  const keyed = Array.from(files, (entry) => ({ entry, key: entry[0].replaceAll('/', '\0') }));
  return new Map(keyed.sort((a, b) => compareNames(a.key, b.key)).map(({ entry }) => entry));
}

/** Three ranges of this size are on their way at once, which hides most of a request's delay. */
const [S3_BLOCK_BYTES, S3_BLOCKS_AHEAD] = [2 ** 22, 2];

async function bucketNamed(name: string): Promise<Place> {
  const { S3Objects } = await import('../../storage/s3-objects.js');
  const bucket = new S3Objects(name);
  const keyOf = (path: string): string => path.slice(bucket.urlOf('').length);
  const storedOf = (object: Parameters<typeof bucket.read>[0]): Stored => {
    const range = (start: number, end: number): Promise<Buffer> => bucket.read(object, start, end);
    const open = (): AsyncGenerator<Uint8Array> => blocksOf(range, 0, object.size, S3_BLOCK_BYTES, S3_BLOCKS_AHEAD);
    return { path: bucket.urlOf(object.key), size: object.size, open, range };
  };
  async function list(folder: string): Promise<Tree> {
    const prefix = keyOf(folder).replace(/(?<=[^/])$/, '/');
    return inOrderOfName(
      (await bucket.list(prefix)).map((object) => [object.key.slice(prefix.length), storedOf(object)]),
    );
  }
  return {
    async find(path) {
      const key = keyOf(path);
      const object = key === '' || key.endsWith('/') ? undefined : await bucket.find(key);
      if (object && object.size > 0) return storedOf(object);
      const tree = await list(path);
      return tree.size > 0 ? tree : object && storedOf(object);
    },
    list,
  };
}

/** `buckets` keeps one connection for each. */
export async function placeOf(path: string, buckets: Map<string, Place>): Promise<Place> {
  const [, scheme, name] = /^([a-z][a-z\d+.-]+):\/\/([^/]*)/i.exec(path) ?? [];
  if (scheme === undefined) return DISK;
  if (scheme.toLowerCase() !== 's3')
    throw new InputError(`Cannot read a ${scheme}:// input. Give a path or s3://bucket/key, or pipe the data in.`);
  const place = buckets.get(name) ?? (await bucketNamed(name));
  buckets.set(name, place);
  return place;
}
