// The parser: from a chunk to a batch of rows and a list of rejects.
import { type Batch, type NameLists, TIE_LABEL } from '../batch/batch.js';
import { columnMatcher, type Fields, plainName } from '../columns.js';
import type { Chunk } from '../formats/chunk.js';
import { finishHash, hashText } from '../hash.js';
import { type Reject, showRecord, Unreadable } from '../reject.js';
import { columnsOf, type Reading } from '../schema/reading.js';
import { CellTable } from '../table/cell-table.js';
import { type NumberedTerms, TermTable, withDictionary } from '../text/term-table.js';
import { AuthorTable } from './authors.js';
import { type Content, DocumentReader } from './document.js';
import { type Cursor, forEachRecord, type Wanted } from './records.js';
import { splitContent } from './split.js';

export type { Reject } from '../reject.js';

export type Parser = (chunk: Chunk) => { batch: Batch; rejects: Reject[] };

/** A batch whose terms and authors go by the parser's numbers, which spares it a string for each. */
export interface NumberedBatch {
  batch: Omit<Batch, 'terms' | 'counts'> & { authors: Required<NameLists> };
  terms: NumberedTerms;
  rejects: Reject[];
}

function addContent(table: TermTable, content: Content, cursor: Cursor): void {
  if (cursor.lifted !== undefined) table.setLifted(cursor.lifted);
  else if (typeof content === 'string') table.setText(content);
  else for (let i = 0; i < content.terms.length; i++) table.addTerm(content.terms[i], content.counts?.[i] ?? 1);
}

function wantedBy(reading: Reading, table: TermTable): Wanted {
  const { columns, needs, tokeniser, layout, splitWords } = reading;
  const { text = [], ...others } = columns;
  const [key] = text;
  const isPlain = text.length === 1 && !layout && !splitWords && !tokeniser.stopPhrases?.length;
  const isLifted = needs.content === 'text' && isPlain && !columnMatcher(Object.entries(others).flat(2))(key);
  return {
    isRead: columnMatcher(columnsOf(reading)),
    isAmount: columnMatcher(
      [columns.weight, columns.exposure, needs.target && columns.label].flatMap((names) => names ?? []),
    ),
    lift: isLifted ? (bytes, offsets) => table.lift(bytes, offsets, key) : undefined,
  };
}

/**
 * Every record becomes a row, empty ones too, or a reject. Keep the parser: it remembers the words it has seen.
 * `omitted` has a 1 for each row that is to be left out. With `keep`, that gets each row's content, and no row has terms.
 * A Buffer is a text that JSON writes as it is, and holds until the next chunk.
 */
export function createNumberingParser(
  reading: Reading,
  keep?: (content: Content | Buffer) => void,
): (chunk: Chunk, omitted?: Uint8Array) => NumberedBatch {
  const reader = new DocumentReader(reading);
  const hasTokens = plainName(reading.columns.text?.[0] ?? '') === 'tokens';
  const termTable = new TermTable(reading.tokeniser, hasTokens);
  const authorTable = new AuthorTable();
  const isText = reading.needs.content === 'text';
  const isPair = reading.needs.content === 'pairs';
  const hasTarget = reading.needs.target !== undefined;
  const wanted = { ...wantedBy(reading, termTable), ...(keep && hasTokens && { lift: undefined }) };

  return (chunk, omitted) => {
    let seen = 0;
    const ids: string[] = [];
    const labels: (string | null)[] = [];
    const [positions, otherSums, times, weights]: number[][] = [[], [], [], []];
    const cellTable = new CellTable(reading);
    const rejects: Reject[] = [];

    // All that can fail comes before the first change to the batch.
    const addRow = (record: Fields, cursor: Cursor, position: number, id: string): void => {
      const content = isText ? reader.content(record) : '';
      const judgement = isPair ? reader.judgement(record) : undefined;
      const authors = judgement?.items ?? reader.authors(record);
      const time = reader.time(record);
      const label = judgement?.isTie ? TIE_LABEL : hasTarget ? null : reader.label(record);
      const weight = reader.weight(record);
      // The same judgement recurs. Without the id, holding one out would hold out all its repeats.
      if (isPair) otherSums.push(hashText(`${id}\n${authors.join('\n')}`));
      else if (!isText) {
        cellTable.startRow();
        if (hasTarget) cellTable.setTarget(reader.target(record), reader.exposure(record));
        if (cursor.fillCells) cursor.fillCells(cellTable);
        else cellTable.setRecord(record);
        // So does the same count of the same features.
        otherSums.push(cellTable.endRow() + hashText(hasTarget ? id : (label ?? '')));
      }
      const parts = isText && reading.splitWords ? splitContent(content, reading.splitWords) : [content];
      for (const part of parts) {
        if (omitted?.[seen++]) continue;
        if (keep) keep(cursor.lifted === undefined ? part : termTable.lifted(cursor.lifted));
        else if (isText) addContent(termTable, part, cursor);
        termTable.endRow();
        ids.push(id);
        positions.push(position);
        times.push(time);
        weights.push(weight);
        labels.push(label);
        authorTable.addRow(authors);
      }
    };

    let text: ReturnType<TermTable['take']>;
    let authors: ReturnType<AuthorTable['take']>;
    try {
      forEachRecord(
        chunk,
        (position, cursor) => {
          let id: string | undefined;
          try {
            const record = cursor.read();
            id = reader.id(record);
            addRow(record, cursor, position, id ?? `${chunk.idPrefix ?? ''}${position}`);
          } catch (error) {
            if (!(error instanceof Unreadable)) throw error;
            const { reason, message } = error;
            rejects.push({
              source: chunk.source,
              position,
              reason,
              message,
              record: showRecord(cursor.raw()),
              ...(id && { id }),
            });
          }
        },
        wanted,
      );
    } finally {
      authors = authorTable.take();
      text = termTable.take();
    }

    const batch = {
      count: ids.length,
      ids,
      positions: new Float64Array(positions),
      hashes: text.hashes.map((sum, row) => finishHash(isText ? sum : otherSums[row])),
      times: new Float64Array(times),
      weights: new Float32Array(weights),
      labels,
      authors,
      cells: cellTable.take(),
      ...(isPair && { pairs: true }),
      ...(reading.tokeniser.stemmer && { stemmer: reading.tokeniser.stemmer }),
    };
    return { batch, terms: text.terms, rejects };
  };
}

/** As `createNumberingParser`, but each batch stands alone. */
export function createParser(reading: Reading): Parser {
  const parse = createNumberingParser(reading);
  return (chunk) => {
    const { batch, terms, rejects } = parse(chunk);
    const { numbered: _numbered, ...authors } = batch.authors;
    return { batch: { ...batch, authors, ...withDictionary(terms) }, rejects };
  };
}
