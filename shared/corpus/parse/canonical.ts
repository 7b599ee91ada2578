// Rows of any format as plain JSON records, for `publish`.
import type { Batch } from '../batch/batch.js';
import type { Fields, Role } from '../columns.js';
import type { Chunk } from '../formats/chunk.js';
import type { InputOptions } from '../options.js';
import type { Reject } from '../reject.js';
import { givenColumns, type Reading } from '../schema/reading.js';
import { type Content, DocumentReader } from './document.js';
import { createParser } from './parse.js';
import { forEachRecord } from './records.js';

function contentFields(content: Content, textName: string): Fields {
  if (typeof content === 'string') return { [textName === 'tokens' ? 'text' : textName]: content };
  const { terms, counts } = content;
  return { tokens: counts ? Object.fromEntries(terms.map((term, i) => [term, counts[i]])) : terms };
}

function cellFields({ cells }: Batch, row: number): Fields {
  const entries = cells.names.map((name, column) => {
    const at = row * cells.names.length + column;
    return [name, cells.dictionary[cells.texts[at]] ?? (Number.isNaN(cells.numbers[at]) ? null : cells.numbers[at])];
  });
  return Object.fromEntries(entries);
}

/** Rewrites a chunk's rows as plain JSON records, from which a job with the same options reads the same rows. */
export function createRewriter(
  reading: Reading,
  options: InputOptions,
): (chunk: Chunk) => { records: Fields[]; rejects: Reject[] } {
  const parse = createParser(reading);
  const reader = new DocumentReader(reading);
  // A part goes under the name that the options give it, else under its standard one.
  const nameOf = (role: Role): string => givenColumns(options, role)[0] ?? role;
  const given = (Object.keys(reading.columns) as Role[]).flatMap((role) => givenColumns(options, role));
  const blank = Object.fromEntries(given.map((name) => [name, null]));
  return (chunk) => {
    const { batch, rejects } = parse(chunk);
    const records: Fields[] = [];
    forEachRecord(chunk, (position, cursor) => {
      const row = records.length;
      if (position !== batch.positions[row]) return;
      const { dictionary, offsets, indices } = batch.authors;
      const authors = Array.from(indices.subarray(offsets[row], offsets[row + 1]), (index) => dictionary[index]);
      const time = batch.times[row];
      records.push({
        ...blank,
        [nameOf('id')]: batch.ids[row],
        ...(reading.needs.content === 'text'
          ? contentFields(reader.content(cursor.read()), nameOf('text'))
          : cellFields(batch, row)),
        ...(batch.pairs && { [nameOf('winner')]: authors[0], [nameOf('loser')]: authors[1] }),
        ...(reading.judgements && { draw: batch.labels[row] !== null }),
        ...(reading.columns.author && { [nameOf('author')]: authors }),
        ...(reading.columns.group && { [nameOf('group')]: authors[0] }),
        ...(!Number.isNaN(time) && { [nameOf('time')]: new Date(time).toISOString() }),
        ...(batch.labels[row] !== null && !batch.pairs && { [nameOf('label')]: batch.labels[row] }),
        ...(reading.columns.weight && { [nameOf('weight')]: batch.weights[row] }),
      });
    });
    return { records, rejects };
  };
}
