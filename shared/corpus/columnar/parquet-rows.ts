// Decodes a stretch of Parquet rows, on a thread.
import type { SchemaTree } from 'hyparquet';
import { bufferOf } from '../../memory/buffers.js';
import { damaged } from '../bytes/unreadable-file.js';
import { MAX_RECORD_BYTES } from '../limits.js';
import { tooLarge } from '../reject.js';
import type { ParquetRows } from './parquet.js';
import { parquetLibrary } from './parquet-library.js';
import type { Page } from './parquet-pages.js';
import { asPeriods } from './periods.js';

type Values = ArrayLike<unknown>;

export interface DecodedColumn {
  name: string;
  /** Undefined for a column that is not in use. */
  at?(row: number): unknown;
}

/** What the last stretch decoded and the next may need, by the offset of its page. */
let kept = { token: '', values: new Map<number, Values>() };

const textOf = (bytes: Uint8Array): string => bytes && bufferOf(bytes).toString();
/** Lists are assembled in place, and a kept page must stay as it is. */
const copyOf = (value: unknown): unknown => (Array.isArray(value) ? value.map(copyOf) : value);

function decodeLeaf(
  { firstRow, rows }: ParquetRows,
  { path, type, codec, runs }: ParquetRows['leaves'][number],
  tree: SchemaTree,
  remember: (offset: number, decode: () => Values, isNeededAgain: boolean) => Values,
): unknown[] {
  const { readPage, convert, getTreePath, compressors, DEFAULT_PARSERS } = parquetLibrary();
  const schemaPath = getTreePath(tree, path);
  const { element } = schemaPath[schemaPath.length - 1];
  const parsers = { ...DEFAULT_PARSERS, stringFromBytes: textOf };
  const decoder = { pathInSchema: path, type, element, schemaPath, codec, compressors, parsers };
  // A plain column's texts stay bytes until their row is read, since another thread may have most of a long page.
  const lazy =
    path.length > 1
      ? decoder
      : { ...decoder, parsers: { ...parsers, stringFromBytes: (bytes: Uint8Array) => bytes as never } };
  const read = ({ header, bytes, isPlain }: Page, dictionary?: Values, before?: Values): Values => {
    // The codecs read shared memory slowly.
    const isCopied = !isPlain && bytes.buffer instanceof SharedArrayBuffer;
    const own = isCopied ? Buffer.allocUnsafeSlow(bytes.length).fill(bytes) : bytes;
    const reader = { view: new DataView(own.buffer, own.byteOffset, own.length), offset: 0 };
    const how = isPlain ? { ...lazy, codec: 'UNCOMPRESSED' as const } : lazy;
    return readPage(reader, header, how, dictionary as never, before as never, 0).data ?? [];
  };
  const values: unknown[] = [];
  for (const run of runs) {
    const coded = run.dictionary;
    const dictionary = coded && remember(coded.offset, () => convert(read(coded) as never, decoder), true);
    const decode = (): Values =>
      run.pages.reduce<Values | undefined>((before, page) => read(page, dictionary, before), undefined) ?? [];
    const all = remember(run.pages[0].offset, decode, run.firstRow + run.rows > firstRow + rows);
    if (all.length !== run.rows) throw new Error('a page has more or fewer rows than it says');
    const end = Math.min(run.rows, firstRow + rows - run.firstRow);
    for (let row = Math.max(0, firstRow - run.firstRow); row < end; row++)
      values.push(path.length > 1 ? copyOf(all[row]) : all[row]);
  }
  return values;
}

/** Every column of the file, in order. `keeps` is for a caller that will go on to the next stretches. */
export function decodeParquet(stretch: ParquetRows, source: string, keeps: boolean): DecodedColumn[] {
  const { parquetSchema, assembleNested, DEFAULT_PARSERS } = parquetLibrary();
  const before = kept.token === stretch.token ? kept.values : undefined;
  const needed = new Map<number, Values>();
  kept = { token: stretch.token, values: keeps ? needed : new Map() };
  const remember = (offset: number, decode: () => Values, isNeededAgain: boolean): Values => {
    const values = needed.get(offset) ?? before?.get(offset) ?? decode();
    if (isNeededAgain) needed.set(offset, values);
    return values;
  };
  const tree = parquetSchema(stretch);
  const leavesOf = new Map<string, ParquetRows['leaves']>();
  for (const leaf of stretch.leaves) leavesOf.set(leaf.path[0], [...(leavesOf.get(leaf.path[0]) ?? []), leaf]);
  try {
    return tree.children.map((column) => {
      const { name, type } = column.element;
      const leaves = leavesOf.get(name);
      if (!leaves) return { name };
      const parts = new Map(leaves.map((leaf) => [leaf.path.join('.'), decodeLeaf(stretch, leaf, tree, remember)]));
      if (column.children.length > 0) assembleNested(parts, column, DEFAULT_PARSERS);
      const values = parts.get(name) as unknown[];
      if (type !== 'BYTE_ARRAY') return { name, at: asPeriods((row) => values[row], stretch.periods?.get(name)) };
      const at = (row: number): unknown => {
        const value = values[row];
        if (((value as Values | null)?.length ?? 0) > MAX_RECORD_BYTES) throw tooLarge(`${source}, column ${name}`);
        return value instanceof Uint8Array ? textOf(value) : value;
      };
      return { name, at };
    });
  } catch (error) {
    throw damaged(`read ${source} as Parquet`, error);
  }
}
