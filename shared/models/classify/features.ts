// How any classifier turns rows into numbers. The encoder is fitted once, on the sample, and is saved with the model.
import type { Lexicon, Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import type { StateDict } from '../../memory/tensors.js';
import type { Corpus, Trained } from '../model.js';
import {
  encodeTable,
  fitTable,
  growTable,
  nameTableFeatures,
  spareFeatures,
  type TableScaling,
  weightedRows,
} from './table.js';
import { embedTopics, encodeTopics, growTopics, type TopicsMeta } from './topic-shares.js';
import { encodeWords, fitWords, growWords, type SparseRows, type WordWeights } from './words.js';

export type EncoderMeta = { width: number } /** The last `spare` features are kept for categories to come. */ & (
  | { source: 'table'; spare?: number }
  | { source: 'words'; documents: number }
  | { source: 'topics'; topics: TopicsMeta }
);

export type Encoder = StateDict<EncoderMeta>;

/** [rows, width], dense for a table or topic shares and sparse for words. */
export type Features = Float64Array | SparseRows;

/** `base` is the topic model whose shares are to be the features. */
export function fitEncoder(corpus: Corpus, lexicon: Lexicon, base?: Trained): Encoder {
  const [sample, { rows, endless }] = [weightedRows(corpus.sample), corpus];
  if (base) {
    const { width, meta, tensors } = embedTopics(base);
    return { meta: { source: 'topics', width, topics: meta }, tensors };
  }
  if (lexicon.fields.length === 0) {
    const width = lexicon.terms.length;
    return { meta: { source: 'words', width, documents: sample.count }, tensors: fitWords(sample, width) };
  }
  const { width, tensors } = fitTable(sample, lexicon.fields, !endless && corpus.sample.count >= rows);
  if (width === 0) {
    const names = lexicon.fields.slice(0, 5).map((field) => JSON.stringify(field.name));
    throw new InputError(
      `Every feature column (${names.join(', ')}${lexicon.fields.length > 5 ? ', …' : ''}) has the same value in all ` +
        `${sample.count} training rows, so nothing tells the rows apart. Add a column that varies.`,
    );
  }
  const spare = endless ? spareFeatures(lexicon.fields) : 0;
  return { meta: { source: 'table', width: width + spare, ...(spare > 0 && { spare }) }, tensors };
}

export function encode({ meta, tensors }: Encoder, rows: Rows): Features {
  if (meta.source === 'table') return encodeTable(tensors as TableScaling, meta.width, rows);
  if (meta.source === 'words') return encodeWords(tensors as WordWeights, rows);
  return encodeTopics({ meta: meta.topics, tensors }, meta.width, rows);
}

/**
 * Follows a stream's vocabulary, in place. Returns the features that are new or have a new meaning, or undefined if
 * the encoder is unchanged.
 */
export function growEncoder(encoder: Encoder, lexicon: Lexicon, reusedTerms: number[]): number[] | undefined {
  const { meta } = encoder;
  if (meta.source === 'topics' && reusedTerms.length > 0) {
    growTopics(encoder.tensors, reusedTerms);
    return [];
  }
  if (meta.source === 'table') {
    const grown = growTable(
      encoder.tensors as TableScaling,
      lexicon.fields,
      meta.width - (meta.spare ?? 0),
      meta.width,
    );
    if (!grown) return undefined;
    encoder.tensors = grown.tensors;
    meta.spare = meta.width - grown.next;
    return [];
  }
  if (meta.source !== 'words') return undefined;
  const fresh = [...reusedTerms];
  for (; meta.width < lexicon.terms.length; meta.width++) fresh.push(meta.width);
  if (fresh.length === 0) return undefined;
  encoder.tensors = growWords(encoder.tensors as WordWeights, meta.width, fresh, meta.documents);
  return fresh;
}

export function countSpare(meta: EncoderMeta): number {
  return (meta.source === 'table' && meta.spare) || 0;
}

/** For a stream's categories that found no feature. */
export function encoderWarnings({ meta, tensors }: Encoder, { fields }: Lexicon): string[] {
  if (meta.source !== 'table' || meta.spare !== 0) return [];
  const { categoryOffsets, categorySlots } = tensors as TableScaling;
  const full = fields.filter(
    (_, d) =>
      categoryOffsets.data[d + 1] > categoryOffsets.data[d] && categorySlots.data[categoryOffsets.data[d + 1] - 1] < 0,
  );
  if (full.length === 0) return [];
  const names = full.map(({ name }) => JSON.stringify(name)).join(', ');
  return [
    `There is no room for more categories of ${names}, so new ones count as unknown. A new job would take them in.`,
  ];
}

/** A spare feature has no name, and is left out. */
export function nameFeatures({ meta, tensors }: Encoder, lexicon: Lexicon): string[] {
  if (meta.source === 'table') return nameTableFeatures(tensors as TableScaling, lexicon.fields);
  if (meta.source === 'words') return lexicon.terms.slice(0, meta.width);
  return Array.from({ length: meta.width }, (_, k) => `topic_${k}`);
}
