// Lets a changed file of stop words take effect on a model that exists.
import type { Job } from '../config/job.js';
import { plainName } from '../corpus/columns.js';
import type { Lexicon } from '../corpus/rows.js';
import type { Reading } from '../corpus/schema/reading.js';
import { withStopFile } from '../corpus/text/settings.js';

export async function reviseReading(reading: Reading, { input }: Job): Promise<Reading> {
  if (reading.needs.content !== 'text') return reading;
  return { ...reading, tokeniser: await withStopFile(reading.tokeniser, input) };
}

/** Tokens that come ready made are used as they are. */
export function fileStopWordsOf({ columns, tokeniser }: Reading): Set<string> {
  return new Set(plainName(columns.text?.[0] ?? '') === 'tokens' ? [] : tokeniser.fileStopWords);
}

/** The lexicon with the stop words' slots retired, and those slots. */
export function retireStopWords(lexicon: Lexicon, reading: Reading): { lexicon: Lexicon; slots: number[] } {
  const stopped = fileStopWordsOf(reading);
  const slots = [...lexicon.terms.keys()].filter((slot) => stopped.has(lexicon.terms[slot]));
  return { lexicon: { ...lexicon, terms: lexicon.terms.map((term) => (stopped.has(term) ? '' : term)) }, slots };
}
