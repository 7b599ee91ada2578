// Finds the pairs of words that go together in a sample of the text.
import { CUTS } from '../../kernels/text/pieces.js';
import { Dictionary } from '../grow.js';
import { Pieces } from './pieces.js';
import { Texts } from './texts.js';
import { type TokeniserSettings, Words } from './words.js';

/** About a million words. */
export const PHRASE_SAMPLE_CHARACTERS = 6e6;
const MOST_PHRASES = 5000;
/** A pair must occur this often, in this many texts, with this NPMI (Bouma 2009): 0 by chance, 1 if never apart. */
const LEAST = { count: 5, texts: 3, npmi: 0.5 };
/** Pairs are not counted across these. */
const BREAKS = /[,;:!?()[\]"|/]|\.\s|\n\s*\n/g;

/** Each piece's word, from 1, or 0 for a stop word or a break; a 0 follows each text. `ends` are those of the texts. */
function numberWords(texts: string[], words: Words): { sequence: Uint32Array; ends: Uint32Array; names: string[] } {
  const [buffer, pieces, dictionary] = [new Texts(), new Pieces(CUTS.atPunctuation), new Dictionary()];
  for (const text of texts) {
    buffer.set(`${words.clean(text).replace(BREAKS, ' # ')} #`);
    buffer.endRow();
  }
  const { found, offsets } = pieces.find(buffer.bytes, buffer.take());
  const numbers: number[] = [];
  dictionary.indexOf('');
  pieces.forEachFrom(0, (piece, isPlain) => {
    const own = isPlain ? words.ofWord(piece) : words.ofPiece(piece);
    numbers.push(own.length === 1 ? dictionary.indexOf(own[0]) : 0);
  });
  const sequence = found.subarray(0, offsets[texts.length]);
  for (let i = 0; i < sequence.length; i++) sequence[i] = numbers[sequence[i]];
  return { sequence, ends: offsets.subarray(1), names: dictionary.names };
}

/** The strongest first. */
export function findCollocations(texts: string[], settings: TokeniserSettings): [string, string][] {
  const { sequence, ends, names } = numberWords([...new Set(texts)], new Words(settings));
  const counts = new Uint32Array(names.length);
  for (let i = 0; i < sequence.length; i++) counts[sequence[i]]++;
  // A counting sort: for each word, the words that follow it and their texts.
  const starts = new Uint32Array(names.length + 1);
  for (let w = 1; w < names.length; w++) starts[w + 1] = starts[w] + counts[w];
  const [next, followers, sources] = [
    starts.slice(),
    new Uint32Array(sequence.length),
    new Uint32Array(sequence.length),
  ];
  for (let text = 0, i = 0; text < ends.length; text++) {
    for (; i < ends[text]; i++) {
      if (sequence[i] === 0) continue;
      followers[next[sequence[i]]] = sequence[i + 1];
      sources[next[sequence[i]]++] = text + 1;
    }
  }

  const [together, holders, latest] = [0, 1, 2].map(() => new Uint32Array(names.length));
  const found: { pair: [string, string]; count: number; npmi: number }[] = [];
  const leastTexts = Math.min(LEAST.texts, ends.length);
  for (let first = 1; first < names.length; first++) {
    for (let i = starts[first]; i < starts[first + 1]; i++) {
      const second = followers[i];
      together[second]++;
      if (latest[second] !== sources[i]) holders[second]++;
      latest[second] = sources[i];
    }
    for (let i = starts[first]; i < starts[first + 1]; i++) {
      const second = followers[i];
      const count = together[second];
      if (count >= LEAST.count && holders[second] >= leastTexts && second !== 0 && second !== first) {
        // The count less a standard error, since among many rare pairs some are lucky.
        const sure = count - Math.sqrt(count);
        const npmi =
          Math.log((sure * sequence.length) / (counts[first] * counts[second])) / Math.log(sequence.length / sure);
        const isShort = names[first].length + names[second].length < settings.maxLength;
        if (npmi >= LEAST.npmi && isShort) found.push({ pair: [names[first], names[second]], count, npmi });
      }
      together[second] = holders[second] = latest[second] = 0;
    }
  }
  return found
    .sort((a, b) => b.count - a.count)
    .slice(0, MOST_PHRASES)
    .sort((a, b) => b.npmi - a.npmi)
    .map(({ pair }) => pair);
}
