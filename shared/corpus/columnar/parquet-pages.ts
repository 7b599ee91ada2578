// The pages of one Parquet column in one row group, as they are stored, with the rows that each holds.
import type { ColumnMetaData, PageHeader, SchemaTree } from 'hyparquet';
import { InputError } from '../../errors.js';
import { ByteReader } from '../bytes/byte-reader.js';
import { checkExpansion } from '../bytes/compression.js';
import { blocksOf, type ReadRange } from '../bytes/stored.js';
import { MAX_HELD_BYTES, MAX_RECORD_BYTES } from '../limits.js';
import { parquetLibrary } from './parquet-library.js';

export interface Page {
  /** Where it is in the file. */
  offset: number;
  header: PageHeader;
  bytes: Uint8Array;
  /** Whether the bytes have been decompressed already. */
  isPlain?: boolean;
}

/** Whole rows of a column: one page, or several where a list goes on from one to the next. */
export interface Run {
  firstRow: number;
  rows: number;
  /** About how many bytes its values take. */
  weight: number;
  pages: Page[];
  dictionary: Page | undefined;
}

/** A page's values each become an item of an array. */
const MOST_PAGE_VALUES = 2 ** 25;

async function takeHeader(input: ByteReader): Promise<{ header: PageHeader; length: number }> {
  // A header may quote the least and the greatest text of its page.
  for (let size = 2 ** 10; ; size *= 16) {
    const bytes = new Uint8Array(await input.peek(size));
    const reader = { view: new DataView(bytes.buffer), offset: 0 };
    const isAll = bytes.length < size || size > MAX_RECORD_BYTES;
    try {
      const header = parquetLibrary().parquetHeader(reader);
      if (reader.offset >= bytes.length && !isAll) continue;
      for (const part of [header.data_page_header, header.data_page_header_v2]) if (part) part.statistics = undefined;
      input.skip(reader.offset);
      return { header, length: reader.offset };
    } catch (error) {
      if (isAll) throw error;
    }
  }
}

/** A page of the first version says how many values it has, and only their levels say where a list's rows start. */
function countRows({ header, bytes }: Page, column: ColumnMetaData, depth: number): { rows: number; goesOn: boolean } {
  const values = header.data_page_header?.num_values;
  if (values === undefined || depth === 0)
    return { rows: values ?? header.data_page_header_v2?.num_rows ?? -1, goesOn: false };
  const { decompressPage, compressors, readRleBitPackedHybrid } = parquetLibrary();
  const page = decompressPage(bytes, header.uncompressed_page_size, column.codec, compressors);
  const levels = new Uint8Array(values);
  const reader = { view: new DataView(page.buffer, page.byteOffset, page.length), offset: 0 };
  readRleBitPackedHybrid(reader, 32 - Math.clz32(depth), levels);
  return { rows: levels.reduce((rows, level) => rows + Number(level === 0), 0), goesOn: levels[0] > 0 };
}

export async function* runsOf(
  range: ReadRange,
  column: ColumnMetaData,
  schemaPath: SchemaTree[],
  { blockBytes, source }: { blockBytes: number; source: string },
): AsyncGenerator<Run> {
  const start = Number(column.dictionary_page_offset || column.data_page_offset);
  const end = start + Number(column.total_compressed_size);
  const input = new ByteReader(blocksOf(range, start, end, blockBytes));
  const depth = parquetLibrary().getMaxRepetitionLevel(schemaPath);
  let dictionary: Page | undefined;
  let run: Run | undefined;
  for (let [offset, firstRow] = [start, 0]; offset < end; ) {
    const { header, length } = await takeHeader(input);
    const { compressed_page_size: stored, uncompressed_page_size: size } = header;
    const data = header.data_page_header ?? header.data_page_header_v2;
    const values = (data ?? header.dictionary_page_header)?.num_values ?? 0;
    if (!(stored >= 0 && size >= 0 && values >= 0 && offset + length + stored <= end))
      throw new Error('a page is not valid');
    if (size >= MAX_HELD_BYTES / 2 || values > MOST_PAGE_VALUES)
      throw new InputError(`A page of ${source} is too large to hold. Write it with smaller row groups.`);
    checkExpansion(source, stored, size);
    const bytes = await input.takeAll(stored);
    // Posting a view to a thread copies all that it is a view of, and plain numbers must be aligned.
    const page = {
      offset,
      header,
      bytes: stored > 0.75 * bytes.buffer.byteLength && column.codec !== 'UNCOMPRESSED' ? bytes : new Uint8Array(bytes),
    };
    offset += length + stored;
    if (header.type === 'DICTIONARY_PAGE') dictionary = page;
    if (!data || values === 0) continue;
    const { rows, goesOn } = countRows(page, column, depth);
    if (!(rows >= 0 && rows <= values)) throw new Error('a page is not valid');
    const entries = dictionary?.header.dictionary_page_header?.num_values;
    const isCoded = dictionary && entries && data.encoding?.endsWith('_DICTIONARY');
    const weight = Math.max(
      8 * values,
      isCoded ? (values * (dictionary?.header.uncompressed_page_size ?? 0)) / entries : size,
    );
    if (run && !goesOn) yield run;
    if (!run || !goesOn) run = { firstRow, rows: 0, weight: 0, pages: [], dictionary: undefined };
    if (isCoded) run.dictionary = dictionary;
    run.pages.push(page);
    run.rows += rows;
    run.weight += weight;
    firstRow += rows;
    if (depth > 0) continue;
    yield run;
    run = undefined;
  }
  if (run) yield run;
}
