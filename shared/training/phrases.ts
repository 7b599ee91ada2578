// `--phrases`: gives a new job's tokeniser the phrases of a sample from all over its input.
import type { Job } from '../config/job.js';
import { readVocabulary } from '../corpus/bytes/word-list.js';
import { columnMatcher } from '../corpus/columns.js';
import type { Chunk } from '../corpus/formats/chunk.js';
import { DocumentReader } from '../corpus/parse/document.js';
import { forEachRecord } from '../corpus/parse/records.js';
import { Unreadable } from '../corpus/reject.js';
import { columnsOf, type Reading } from '../corpus/schema/reading.js';
import { findCollocations, PHRASE_SAMPLE_CHARACTERS } from '../corpus/text/collocations.js';
import { foldWord } from '../corpus/text/letters.js';
import { InputError } from '../errors.js';
import type { Base } from './base-model.js';

/** The sample comes from up to this many places in the input. */
export const PHRASE_PLACES = 24;
/** A book gives several texts, since a pair must be in more than one. */
const LONGEST_TEXT = 20_000;
/** The most that the kernel's numbers of words allow. */
const MOST_GIVEN_PHRASES = 30_000;
const NOT_TEXT =
  '--phrases (input.phrases) needs running text, and this input is a table or ready-made tokens. Leave it out.';

/** A model that builds on another reads words as that one does. */
export function seeksPhrases({ input }: Job, reading: Reading, base: Base | undefined): boolean {
  if (!input.phrases || base) return false;
  if (reading.needs.content !== 'text') throw new InputError(NOT_TEXT);
  return true;
}

/** Texts from all over a chunk, of about `wanted` characters in all. Undefined if it holds only tokens. */
function textsOf(chunk: Chunk, reading: Reading, wanted: number): string[] | undefined {
  const reader = new DocumentReader(reading);
  const texts: string[] = [];
  // Where the chunk's size is known, records are passed over unread.
  const stride = 'bytes' in chunk ? Math.max(1, Math.floor(chunk.bytes.length / wanted)) : 1;
  let [records, hasTokens] = [0, false];
  const wantedColumns = { isRead: columnMatcher(columnsOf(reading)), isAmount: (): boolean => false };
  forEachRecord(
    chunk,
    (_, cursor) => {
      if (records++ % stride !== 0) return;
      try {
        const content = reader.content(cursor.read());
        if (typeof content !== 'string') hasTokens = true;
        else for (let at = 0; at < content.length; at += LONGEST_TEXT) texts.push(content.slice(at, at + LONGEST_TEXT));
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error;
      }
    },
    wantedColumns,
  );
  const step = Math.max(1, texts.reduce((total, { length }) => total + length, 0) / wanted);
  return hasTokens && texts.length === 0
    ? undefined
    : texts.filter((_, i) => Math.ceil(i / step) < Math.ceil((i + 1) / step));
}

/** `chunks` come from `places` places, spread evenly. With a given vocabulary the phrases are its own a_b terms. */
export async function withPhrases(
  { input }: Job,
  reading: Reading,
  sample: { places: number; chunks: Iterable<Chunk> | AsyncIterable<Chunk> },
): Promise<{ reading: Reading; note: string }> {
  const found = async (): Promise<[string, string][]> => {
    const parts: (string[] | undefined)[] = [];
    for await (const chunk of sample.chunks)
      parts.push(textsOf(chunk, reading, PHRASE_SAMPLE_CHARACTERS / sample.places));
    if (parts.length > 0 && parts.every((texts) => texts === undefined)) throw new InputError(NOT_TEXT);
    return findCollocations(
      parts.flatMap((texts) => texts ?? []),
      reading.tokeniser,
    );
  };
  const given = async (file: string): Promise<[string, string][]> => {
    const pairs = (await readVocabulary(file)).filter((term) => /^[^_]+_[^_]+$/.test(term));
    if (pairs.length > MOST_GIVEN_PHRASES)
      throw new InputError(
        `${file} has ${pairs.length} phrases, and --phrases can join ${MOST_GIVEN_PHRASES}. Leave the rarest out.`,
      );
    return pairs.map((term) => foldWord(term).split('_') as [string, string]);
  };
  const phrases = await (input.vocabulary ? given(input.vocabulary) : found());
  const examples = phrases.slice(0, 3).map((pair) => pair.join('_'));
  const note =
    phrases.length > 0
      ? `Phrases: ${phrases.length}, such as ${examples.join(', ')}.`
      : 'Phrases: no pair of words goes together often enough.';
  return { reading: { ...reading, tokeniser: { ...reading.tokeniser, phrases } }, note };
}
