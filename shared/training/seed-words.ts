// `--seed-words`: reads the names and words, and finds the words in the vocabulary as the job's tokeniser writes them.
import { isDeepStrictEqual } from 'node:util';
import type { Checkpoint, JobIdentity } from '../checkpoint/contents.js';
import { type Mapping, readMapping } from '../config/mapping.js';
import { listSome, quote } from '../corpus/reject.js';
import type { Lexicon } from '../corpus/rows.js';
import type { Reading } from '../corpus/schema/reading.js';
import { Words } from '../corpus/text/words.js';
import { termFinder } from '../corpus/vocabulary/resolve.js';
import { InputError } from '../errors.js';
import type { Seed } from '../models/model.js';
import { MISSING_CURE, SEED_SHARE } from '../models/topics/seeds.js';

const FLAG = '--seed-words';
const EXAMPLE = '{"energy": ["oil", "gas"]}';

type Given = Pick<Seed, 'name' | 'words'>;

/** Undefined if the job has none. */
export async function readSeedWords({ seedWords, topics }: JobIdentity['model']): Promise<Given[] | undefined> {
  if (seedWords === undefined) return undefined;
  const given = (await readMapping(seedWords as Mapping, FLAG, EXAMPLE)).map(([name, value]) => {
    const list = typeof value === 'string' ? value.split(',') : value;
    const isList = Array.isArray(list) && list.every((word) => typeof word === 'string');
    const words = isList ? list.map((word) => word.trim()).filter(Boolean) : [];
    if (words.length > 0 && name.trim() !== '') return { name: name.trim(), words: [...new Set(words)] };
    throw new InputError(`${FLAG}: ${quote(name)} must be a name with a list of words, as in ${EXAMPLE}.`);
  });
  if (given.length === 0) throw new InputError(`${FLAG} names no topic. Write it as ${EXAMPLE}.`);
  if (typeof topics === 'number' && given.length > topics)
    throw new InputError(
      `${FLAG} names ${given.length} topics, and --topics is ${topics}. Raise it: other subjects need some too.`,
    );
  return given;
}

export function findSeeds(given: Given[], { tokeniser }: Reading, lexicon: Lexicon): Seed[] {
  const [find, words] = [termFinder(lexicon.terms, tokeniser.stemmer), new Words(tokeniser)];
  const slotOf = (word: string): number | undefined => find(word) ?? find(words.ofText(word).join('_'));
  return given.map(({ name, words }) => {
    const slots = [...new Set(words.flatMap((word) => slotOf(word) ?? []))];
    if (slots.length === 0)
      throw new InputError(
        `${FLAG}: no word of ${quote(name)} is in the vocabulary: ${listSome(words)}. ${MISSING_CURE}`,
      );
    const missing = words.filter((word) => slotOf(word) === undefined);
    return {
      name,
      words,
      missing,
      held: slots.map((slot) => ({ term: lexicon.terms[slot], slot, share: SEED_SHARE })),
    };
  });
}

/** A job's identity holds the file's name, and not what is in it. */
export function refuseOtherSeeds(
  given: Given[] | undefined,
  meta: Checkpoint['state']['meta'],
  location: string,
): void {
  const stored = (meta.seeds as Seed[] | undefined)?.map(({ name, words }) => ({ name, words }));
  if (given && !isDeepStrictEqual(given, stored))
    throw new InputError(
      `${location} holds a different job: its seed words were others. Choose another --out, or pass --overwrite.`,
    );
}
