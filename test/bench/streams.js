// The streams of docs/living-topics.md.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { Random } from '#shared/math/random';
import { corpusFiles } from './protocol.js';

/** Nine tenths of a corpus in the files' order, which is time's, and the other tenth. */
export function corpusOf(name) {
  const lines = corpusFiles(name).flatMap((file) => gunzipSync(readFileSync(file)).toString().trimEnd().split('\n'));
  const all = lines.map((line) => JSON.parse(line));
  const records = all.map(({ text, author, time }) => ({ text, author, time }));
  return { all, train: records.filter((_, i) => i % 10 !== 0), test: records.filter((_, i) => i % 10 === 0) };
}

export const shuffled = (records, seed = 1) => new Random(seed).shuffle([...records]);

export function grainAndOil() {
  const stories = corpusOf('reuters21578').all.filter(({ topics }) =>
    topics?.some((topic) => ['grain', 'crude'].includes(topic)),
  );
  return shuffled(stories.map(({ text, author, time }) => ({ text, author, time })));
}

/** `usual`, with `others` spread evenly through it until they are `share` of the whole. */
export function mixed(usual, others, share) {
  const records = [];
  for (let [u, o] = [0, 0]; u < usual.length && o < others.length; )
    records.push(o < share * records.length ? others[o++] : usual[u++]);
  return records;
}

const SPAM = `congratulations winner claim your exclusive casino bonus today click here cheap pills discount pharmacy
  limited offer free shipping guaranteed jackpot lottery prize urgent reply bank transfer million dollars unsubscribe
  crypto wallet profit hot singles luxury watches replica instant loan approval`.split(/\s+/);

/** One advertisement, with a tenth of its words replaced by words of `usual` in each copy. */
export function spam(length, usual) {
  const random = new Random(1);
  const any = (list) => list[random.below(list.length)];
  return Array.from({ length }, () => ({
    ...any(usual),
    text: SPAM.map((word) => (random.uniform() < 0.1 ? any(any(usual).text.split(' ')) : word)).join(' '),
  }));
}
