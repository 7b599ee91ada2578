// A second, small input beside judgements: the items that they name, each with its text or its columns.
import { InputError } from '../../errors.js';
import type { Batch } from '../batch/batch.js';
import { concatBatches } from '../batch/gather.js';
import type { InputOptions } from '../options.js';
import { createParser } from '../parse/parse.js';
import { quote } from '../reject.js';
import type { Lexicon, Rows } from '../rows.js';
import type { Reading, ReadingPlan } from '../schema/reading.js';
import { MissingColumn } from '../schema/sample.js';
import { Census, countBatch } from '../vocabulary/census.js';
import { createResolver } from '../vocabulary/resolve.js';
import { openSource, type Source } from './source.js';

/** The file is held in memory. */
const MAX_ITEMS = 200_000;

export interface Items {
  reading: Reading;
  /** The judgements' lexicon, with the items that were never judged, and the items' words or columns. */
  lexicon: Lexicon;
  /** Each has one author: the item that it describes. */
  rows: Rows;
  notes: string[];
}

async function openItems(file: string, given: InputOptions, saved?: Reading, resumed?: Reading): Promise<Source> {
  // These describe the file of judgements.
  const options = { ...given, format: undefined, header: undefined, delimiter: undefined, weightColumn: undefined };
  const plan = (idColumn?: string): ReadingPlan => ({
    options: { ...options, idColumn },
    needs: { content: saved ? 'text' : 'either', time: 'unused', author: 'unused', label: 'unused' },
    purpose: 'train',
    saved,
    resumed,
  });
  return openSource([file], plan('item')).catch((error: unknown) => {
    if (error instanceof MissingColumn) return openSource([file], plan());
    throw error;
  });
}

async function readWhole(file: string, { reading, chunks }: Source, census: Census): Promise<Batch> {
  const parse = createParser(reading);
  const batches: Batch[] = [];
  for await (const chunk of chunks) {
    const { batch, rejects } = parse(chunk);
    const [reject] = rejects;
    if (reject) throw new InputError(`${file}, line ${reject.position}: ${reject.message}. Mend or remove that item.`);
    census.add(countBatch(batch));
    batches.push(batch);
    if (census.rows > MAX_ITEMS) {
      throw new InputError(`${file} has over ${MAX_ITEMS} items. Keep the judged ones; \`score\` ranks the others.`);
    }
  }
  if (census.rows === 0) throw new InputError(`${file} holds no items.`);
  return concatBatches(batches);
}

/** `base` is a topic model whose tokeniser and vocabulary the items' text is to be read with. See `ReadingPlan` for `resumed`. */
export async function readItems(
  file: string,
  options: InputOptions,
  judged: Lexicon,
  base?: { reading: Reading; lexicon: Lexicon },
  resumed?: Reading,
): Promise<Items> {
  const source = await openItems(file, options, base?.reading, resumed);
  const census = new Census(undefined, resumed !== undefined);
  const batch = await readWhole(file, source, census);
  const names = batch.ids.map((id) => id.trim().normalize());
  const seen = new Set<string>();
  const repeated = names.find((name) => seen.size === seen.add(name).size);
  if (repeated !== undefined) throw new InputError(`${file} describes ${quote(repeated)} twice. Keep one of the rows.`);

  const own = base ? { lexicon: base.lexicon, notes: [] } : await census.lexicon(options);
  const { terms, fields } = own.lexicon;
  const lexicon = { ...judged, terms, fields, authors: [...new Set([...judged.authors, ...names])] };
  const offsets = Uint32Array.from({ length: names.length + 1 }, (_, i) => i);
  const authors = { dictionary: names, offsets, indices: offsets.subarray(0, -1) };
  const rows = createResolver(lexicon)({ ...batch, authors });
  return { reading: source.reading, lexicon, rows, notes: [...source.notes, ...own.notes] };
}
