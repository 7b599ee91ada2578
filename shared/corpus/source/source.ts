// A source: the user's files as one stream of chunks, with the reading that suits them.

import type { Lend } from '../bytes/file-windows.js';
import { nameOfFile } from '../bytes/stored.js';
import { type Fields, forEachLeaf, isUsualName, lookUp } from '../columns.js';
import { listFiles } from '../files/list.js';
import type { Chunk } from '../formats/chunk.js';
import { isLive, type ReadContext } from '../formats/input-file.js';
import { readFiles } from '../formats/read-file.js';
import { recordsOf } from '../parse/records.js';
import { explainReading, type Reading, type ReadingPlan } from '../schema/reading.js';
import { MissingColumn } from '../schema/sample.js';
import { AmbiguousDates } from '../schema/time-column.js';
import { possibleColumns, usedColumns } from './used-columns.js';

export interface Source {
  reading: Reading;
  /** Choices that the user should see. */
  notes: string[];
  /** Can be read once. Leaving the loop early closes the files. */
  chunks: AsyncIterable<Chunk>;
  /** From 0 to 1; undefined for a pipe. */
  progress(): number | undefined;
  /** From now on, the chunks of large plain files are read straight into memory from `lend`. */
  readInto?(lend: Lend): void;
  /** From now on, `tell` hears the notes on files that are opened later. */
  noteTo?(tell: (note: string) => void): void;
}

/** Tells the source's notes, and those that come up while it is read. */
export function tellNotes(source: Source, tell: (note: string) => void): void {
  for (const note of source.notes) tell(note);
  source.noteTo?.(tell);
}

const SAMPLE_ROWS = 1000;
/** How far to look for a missing column, and into a pipe for anything. */
const CHUNKS_HELD = 64;
/** A thousand files may each have the same to say. */
const MOST_LATER_NOTES = 20;

/** Returns a test for records that may settle what the sample left open. */
function evidenceFor(doubt: MissingColumn | AmbiguousDates, sample: Fields[]): (record: Fields) => boolean {
  if (doubt instanceof AmbiguousDates) return (record) => doubt.isEvidence(lookUp(record, doubt.column));
  const names = new Set<string>();
  const hasNewName = (record: Fields): boolean => {
    const before = names.size;
    forEachLeaf(record, false, (name) => names.size < 10 * SAMPLE_ROWS && names.add(name));
    return names.size > before;
  };
  sample.forEach(hasNewName);
  return hasNewName;
}

export async function openSource(paths: string[], plan: ReadingPlan): Promise<Source> {
  const notes: string[] = [];
  const files = await listFiles(paths, plan, notes);
  const isPiped = files.some(({ size }) => size === undefined);
  // Where the input decides between text and a table, it is taken for text first, unless it cannot be read again.
  const content = plan.needs.content === 'either' ? (plan.saved?.needs.content ?? 'either') : plan.needs.content;
  const hasFeatures =
    content === 'table' || plan.saved?.items?.needs.content === 'table' || (content === 'either' && isPiped);
  const isPossible = possibleColumns(plan, hasFeatures);
  let isNarrowed = false;
  const isRead = (column: string): boolean => {
    isNarrowed ||= !isPossible(column);
    return isPossible(column);
  };
  const context: ReadContext = { plan, files, notes, bytesRead: 0, isRead };
  let rest = readFiles(context);
  const held: Chunk[] = [];

  async function* lookAhead(): AsyncGenerator<Chunk> {
    yield* [...held];
    while (held.length < CHUNKS_HELD) {
      const next = await rest.next();
      if (next.done) return;
      held.push(next.value);
      yield next.value;
    }
  }

  async function decide(): Promise<{ reading: Reading; notes: string[] }> {
    const sample: Fields[] = [];
    for await (const chunk of lookAhead()) {
      sample.push(...recordsOf(chunk, SAMPLE_ROWS - sample.length));
      if (sample.length >= SAMPLE_ROWS / 10 || files.some((file) => isLive(file, plan))) break;
    }
    const where = paths.length > 1 ? 'The input' : nameOfFile({ path: paths[0] });
    for (;;) {
      try {
        return await explainReading(plan, sample, where);
      } catch (doubt) {
        if (!(doubt instanceof MissingColumn || doubt instanceof AmbiguousDates)) throw doubt;
        const [isEvidence, before] = [evidenceFor(doubt, sample), sample.length];
        const readsAll = doubt instanceof AmbiguousDates && !isPiped;
        for await (const chunk of readsAll ? readFiles({ ...context, notes: [] }) : lookAhead()) {
          if (doubt instanceof MissingColumn && chunk.kind === 'delimited' && files.length === 1) break;
          sample.push(...recordsOf(chunk).filter(isEvidence).slice(0, SAMPLE_ROWS));
          if (sample.length > before) break;
        }
        if (
          doubt instanceof MissingColumn &&
          held[0]?.kind === 'delimited' &&
          !held[0].dialect.header.some(isUsualName)
        )
          doubt.message += ' If the file has no header, set --header or --format lines.';
        if (sample.length === before || sample.length > 20 * SAMPLE_ROWS) throw doubt;
      }
    }
  }

  let tell: ((note: string) => void) | undefined;

  async function* chunks(known: Set<string>): AsyncGenerator<Chunk> {
    let [looked, later] = [0, 0];
    const tellNew = (): void => {
      for (; looked < notes.length; looked++) {
        const isNew = known.size < known.add(notes[looked]).size;
        if (isNew && ++later <= MOST_LATER_NOTES) tell?.(notes[looked]);
      }
    };
    try {
      while (held.length > 0) yield held.shift() as Chunk;
      for await (const chunk of rest) {
        tellNew();
        yield chunk;
      }
      tellNew();
      if (later > MOST_LATER_NOTES) tell?.(`${later - MOST_LATER_NOTES} more notes on single files are not shown.`);
    } finally {
      await rest.return(undefined);
    }
  }

  try {
    let decided = await decide();
    if (isNarrowed && !hasFeatures && decided.reading.needs.content === 'table') {
      await rest.return(undefined);
      Object.assign(context, { bytesRead: 0, isRead: possibleColumns(plan, true) });
      [rest, held.length] = [readFiles(context), 0];
      decided = await decide();
    }
    if (decided.reading.needs.content !== 'table') context.isRead = usedColumns(decided.reading);
    const total = files.reduce((sum, { size }) => sum + (size ?? 0), 0);
    const known = new Set([...notes, ...decided.notes]);
    return {
      reading: decided.reading,
      notes: [...known],
      chunks: chunks(known),
      noteTo: (listener) => {
        tell = listener;
      },
      readInto: (lend) => {
        context.lend = lend;
      },
      progress: () => (isPiped ? undefined : total > 0 ? Math.min(1, context.bytesRead / total) : 1),
    };
  } catch (error) {
    await rest.return(undefined);
    throw error;
  }
}
