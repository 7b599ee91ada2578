// Cuts a Parquet file into stretches of rows. Only the columns in use are fetched, a few pages at a time, and the
// pages stay compressed until a thread has them.
import { randomUUID } from 'node:crypto';
import type { ColumnMetaData, FileMetaData, SchemaElement, SchemaTree } from 'hyparquet';
import { checkedRange, type ReadRange, type Seekable } from '../bytes/stored.js';
import { CHUNK_BYTES, CHUNK_ROWS, MAX_NESTING } from '../limits.js';
import { parquetLibrary } from './parquet-library.js';
import { type Page, type Run, runsOf } from './parquet-pages.js';
import { PANDAS_KEY, type Periods, periodsOf } from './periods.js';
import { checkWidth, repeatedName, type Selection, unreadColumn } from './selection.js';

export interface ParquetRows {
  /** Tells this reading of this file from any other, for the threads' caches. */
  token: string;
  schema: SchemaElement[];
  periods?: Periods;
  /** Within the row group. */
  firstRow: number;
  rows: number;
  leaves: { path: string[]; type: ColumnMetaData['type']; codec: ColumnMetaData['codec']; runs: Run[] }[];
}

/** Fetched at a time, by all the columns together. */
const FETCHED_BYTES = 2 ** 22;
const LEAST_BLOCK_BYTES = 2 ** 16;
/** Tables of numbers take longer stretches, so that each of their many columns is posted less often. */
const BYTES_A_COLUMN = 2 ** 14;

interface Leaf {
  column: ColumnMetaData;
  rest: AsyncGenerator<Run>;
  /** From the one that holds the next row. */
  runs: Run[];
}

const endOf = (run: Run | undefined): number => (run ? run.firstRow + run.rows : 0);

async function reach(leaf: Leaf, row: number): Promise<Run> {
  while (endOf(leaf.runs.at(-1)) <= row) {
    const next = await leaf.rest.next();
    if (next.done) throw new Error('a column has fewer rows than its row group');
    leaf.runs.push(next.value);
  }
  return leaf.runs.find((run) => endOf(run) > row) as Run;
}

/** A stretch ends with a page of the heaviest column if it can, so that no two threads decode that page. */
async function stretchEnd(leaves: Leaf[], start: number, last: number): Promise<number> {
  const wanted = Math.max(CHUNK_BYTES, BYTES_A_COLUMN * leaves.length);
  let end = start;
  for (let weight = 0; end < last && weight < wanted / 2; ) {
    const runs = await Promise.all(leaves.map((leaf) => reach(leaf, end)));
    const rates = runs.map((run) => run.weight / run.rows);
    const rate = rates.reduce((sum, own) => sum + own, 0);
    const pageRows = runs.length > 0 ? endOf(runs[rates.indexOf(Math.max(...rates))]) - end : last - end;
    const rows = rate * pageRows <= 4 * wanted ? pageRows : Math.ceil((wanted - weight) / rate);
    end += rows;
    weight += rate * rows;
  }
  return Math.min(end, last);
}

/** DuckDB's pages reach 100 MB. */
const LONG_PAGE_BYTES = 2 ** 23;

/** A page that many stretches need is not copied for each, and a long one is not decompressed by every thread. */
function share(page: Page, codec: ColumnMetaData['codec']): void {
  const { header, bytes } = page;
  const size = header.uncompressed_page_size;
  if (bytes.length < LEAST_BLOCK_BYTES || bytes.buffer instanceof SharedArrayBuffer) return;
  const { decompressPage, snappyUncompress, compressors } = parquetLibrary();
  page.isPlain = size > LONG_PAGE_BYTES && header.type !== 'DATA_PAGE_V2';
  const shared = Buffer.from(new SharedArrayBuffer(page.isPlain ? size : bytes.length));
  // The quicker snappy keeps for good the memory that it grew to. `set` writes shared memory a byte at a time.
  if (page.isPlain && codec === 'SNAPPY') snappyUncompress(bytes, shared);
  else shared.fill(page.isPlain ? decompressPage(bytes, size, codec, compressors) : bytes);
  page.bytes = shared;
  page.header = { ...header, compressed_page_size: shared.length };
}

function checkColumn({ element, children }: SchemaTree, column: string, source: string, depth = 0): void {
  const type = element.converted_type;
  if (type === 'INTERVAL' || type === 'BSON')
    throw unreadColumn(source, column, `has Parquet's type ${type}, which is not read`);
  if (depth > MAX_NESTING) throw unreadColumn(source, column, `is nested over ${MAX_NESTING} levels deep`);
  if (repeatedName(children.map((child) => child.element.name)) !== undefined)
    throw unreadColumn(source, column, 'has two fields of one name');
  for (const child of children) checkColumn(child, column, source, depth + 1);
}

/** A file as hyparquet takes it. */
export function asyncBufferOf(file: Seekable): {
  byteLength: number;
  slice(start: number, end?: number): Promise<ArrayBuffer>;
} {
  const range: ReadRange = checkedRange(file);
  return {
    byteLength: file.size,
    slice: async (start, end = file.size) => new Uint8Array(await range(start, end)).buffer,
  };
}

export async function* readParquet(
  file: Seekable,
  source: string,
  { isRead, readsPeriods }: Selection,
): AsyncGenerator<ParquetRows> {
  const { parquetMetadataAsync, parquetSchema, getTreePath } = parquetLibrary();
  const metadata: FileMetaData = await parquetMetadataAsync(asyncBufferOf(file));
  const [tree, token, range] = [parquetSchema(metadata), randomUUID(), checkedRange(file)];
  const pandas = metadata.key_value_metadata?.find(({ key }) => key === PANDAS_KEY)?.value;
  const periods = readsPeriods ? periodsOf(pandas) : undefined;
  const used = tree.children.filter(({ element }) => isRead(element.name));
  for (const column of used) checkColumn(column, column.element.name, source);
  const repeated = repeatedName(used.map(({ element }) => element.name));
  if (repeated !== undefined) throw unreadColumn(source, repeated, 'is there twice');
  for (const group of metadata.row_groups) {
    const columns = group.columns.flatMap(({ meta_data }) =>
      meta_data && isRead(meta_data.path_in_schema[0]) ? meta_data : [],
    );
    checkWidth(columns.length, source);
    const blockBytes = Math.max(LEAST_BLOCK_BYTES, Math.ceil(FETCHED_BYTES / columns.length));
    let leaves = columns.map((column): Leaf => {
      const rest = runsOf(range, column, getTreePath(tree, column.path_in_schema), { blockBytes, source });
      return { column, rest, runs: [] };
    });
    const total = Number(group.num_rows);
    if (!(total >= 0 && total <= 2 ** 40)) throw new Error('a row group is not valid');
    for (let start = 0, end = 0; start < total; start = end) {
      leaves = leaves.filter(({ column }) => isRead(column.path_in_schema[0]));
      end = await stretchEnd(leaves, start, Math.min(total, start + 2 * CHUNK_ROWS));
      await Promise.all(leaves.map((leaf) => reach(leaf, end - 1)));
      const parts = leaves.map((leaf) => {
        const runs = leaf.runs.filter((run) => run.firstRow < end);
        leaf.runs = leaf.runs.filter((run) => endOf(run) > end);
        const { codec } = leaf.column;
        for (const run of runs) if (run.rows > 4 * (end - start)) for (const page of run.pages) share(page, codec);
        for (const { dictionary } of runs) if (dictionary && total > 4 * (end - start)) share(dictionary, codec);
        return { path: leaf.column.path_in_schema, type: leaf.column.type, codec, runs };
      });
      yield { token, schema: metadata.schema, periods, firstRow: start, rows: end - start, leaves: parts };
    }
  }
}
