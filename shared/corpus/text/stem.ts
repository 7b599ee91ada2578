// The Snowball stemmers.
import { createRequire } from 'node:module';

/** Stemming is slow and words recur; this many are remembered. */
const MAX_REMEMBERED = 2 ** 17;

const stemmers = new Map<string, (word: string) => string>();

/** Loaded on first use, since few runs stem. */
function snowball(): typeof import('snowball-stemmers') {
  return createRequire(import.meta.url)('snowball-stemmers');
}

export function hasStemmer(algorithm: string): boolean {
  return snowball().algorithms().includes(algorithm);
}

export function stemmerOf(algorithm: string): (word: string) => string {
  const known = stemmers.get(algorithm);
  if (known) return known;
  const stemmer = snowball().newStemmer(algorithm);
  const stems = new Map<string, string>();
  const stemOf = (word: string): string => {
    let stem = stems.get(word);
    if (stem === undefined) {
      if (stems.size === MAX_REMEMBERED) stems.clear();
      stem = stemmer.stem(word);
      stems.set(word, stem);
    }
    return stem;
  };
  stemmers.set(algorithm, stemOf);
  return stemOf;
}
