import type { Batch } from './batch.js';
import type { Chunk } from './chunk.js';
import { columnMatcher, type Fields } from './columns.js';
import { type Content, DocumentReader } from './document.js';
import { Dictionary } from './grow.js';
import { finishHash, hashText } from './hash.js';
import type { Reading } from './reading.js';
import { type Cursor, forEachRecord } from './records.js';
import { type Reject, showRecord, Unreadable } from './reject.js';
import { CellTable } from './table/cell-table.js';
import { TermTable } from './text/term-table.js';

export type { Reject } from './reject.js';

export type Parser = (chunk: Chunk) => { batch: Batch; rejects: Reject[] };

function addContent(table: TermTable, content: Content): void {
  if (typeof content === 'string') table.addText(content);
  else for (let i = 0; i < content.terms.length; i++) table.addTerm(content.terms[i], content.counts?.[i] ?? 1);
}

/** Every record becomes a row, empty ones too, or a reject. Keep the parser: it remembers the words it has seen. */
export function createParser(reading: Reading): Parser {
  const reader = new DocumentReader(reading);
  const termTable = new TermTable(reading.tokeniser);
  const isText = reading.needs.content === 'text';
  const isPair = reading.needs.content === 'pairs';
  const parts = Object.entries(reading.columns).flat(2);
  const wanted = { isRead: columnMatcher([...parts, 'tokens']), isAmount: columnMatcher(reading.columns.weight ?? []) };

  return (chunk) => {
    const ids: string[] = [];
    const labels: (string | null)[] = [];
    const [positions, hashes, times, weights, authorIndices, authorOffsets]: number[][] = [[], [], [], [], [], [0]];
    const authorNames = new Dictionary();
    const cellTable = new CellTable(reading);
    const rejects: Reject[] = [];

    // All that can fail comes before the first change to the batch.
    const addRow = (record: Fields, cursor: Cursor, position: number, id: string): void => {
      const content = isText ? reader.content(record) : '';
      const authors = isPair ? reader.pair(record) : reader.authors(record);
      const time = reader.time(record);
      const label = reader.label(record);
      const weight = reader.weight(record);
      let sum = 0;
      if (isText) addContent(termTable, content);
      // The same judgement recurs. Without the id, holding one out would hold out all its repeats.
      else if (isPair) sum = hashText(`${id}\n${authors.join('\n')}`);
      else {
        cellTable.startRow();
        if (cursor.fillCells) cursor.fillCells(cellTable);
        else cellTable.setRecord(record);
        sum = cellTable.endRow() + hashText(label ?? '');
      }
      hashes.push(finishHash(sum + termTable.endRow()));
      ids.push(id);
      positions.push(position);
      times.push(time);
      weights.push(weight);
      labels.push(label);
      for (const author of authors) authorIndices.push(authorNames.indexOf(author));
      authorOffsets.push(authorIndices.length);
    };

    let text: ReturnType<TermTable['take']>;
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
      text = termTable.take();
    }

    const batch: Batch = {
      count: ids.length,
      ids,
      positions: new Float64Array(positions),
      hashes: new Uint32Array(hashes),
      times: new Float64Array(times),
      weights: new Float32Array(weights),
      labels,
      authors: {
        dictionary: authorNames.names,
        offsets: new Uint32Array(authorOffsets),
        indices: new Uint32Array(authorIndices),
      },
      ...text,
      cells: cellTable.take(),
      ...(isPair && { pairs: true }),
      ...(reading.tokeniser.stemmer && { stemmer: reading.tokeniser.stemmer }),
    };
    return { batch, rejects };
  };
}
