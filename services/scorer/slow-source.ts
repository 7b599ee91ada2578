// A slow pipe is scored from its first row on, and one row may not show the input's columns. So they are chosen again.
import type { Fields } from '../../shared/corpus/columns.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { recordsOf } from '../../shared/corpus/parse/records.js';
import { explainReading, type ReadingPlan } from '../../shared/corpus/schema/reading.js';
import type { Source } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';

/** As many as a file's columns are chosen from, at least. */
const SAMPLE_ROWS = 100;

/** Its `reading` holds for the chunk that it gave last. `tell` hears of each new choice. */
export function withGrowingSample(source: Source, plan: ReadingPlan, tell: (note: string) => void): Source {
  const [sample, told]: [Fields[], Set<string>] = [[], new Set(source.notes)];
  async function* chunks(): AsyncGenerator<Chunk> {
    let isFirst = true;
    for await (const chunk of source.chunks) {
      const more = sample.length < SAMPLE_ROWS ? recordsOf(chunk, SAMPLE_ROWS) : [];
      sample.push(...more);
      if (!isFirst && more.length > 0) await choose();
      isFirst = false;
      yield chunk;
    }
  }
  async function choose(): Promise<void> {
    try {
      const { reading, notes } = await explainReading(plan, sample, 'The input');
      growing.reading = reading;
      for (const note of notes) if (told.size < told.add(note).size) tell(note);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // Rows are out already, so those that do not fit get an error each.
      growing.reading = { ...growing.reading, textIsOptional: false };
    }
  }
  const growing = { ...source, chunks: chunks() };
  return growing;
}
