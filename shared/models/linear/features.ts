// From rows to a design matrix: a classifier's features, of which a linear model keeps the most telling.
import type { Lexicon, Rows } from '../../corpus/rows.js';
import type { StateDict, Tensor, Tensors } from '../../memory/tensors.js';
import { type Encoder, type EncoderMeta, encode, growEncoder, nameFeatures } from '../classify/features.js';
import { atRevision, nest, unnest } from '../classify/nesting.js';
import type { TableScaling } from '../classify/table.js';
import { type Design, forEachEntry } from './design.js';

export type WordValues = 'presence' | 'tf-idf';

export type FeaturesMeta = {
  encoder: EncoderMeta;
  words: WordValues;
  /** Whether column 0 is all ones. */
  intercept: boolean;
  width: number;
  /** How many features were left out for want of room. */
  dropped: number;
  revision: number;
  /** Whether words without a column may earn one, as on an endless stream. */
  isOpen?: boolean;
};

/** Beside the encoder's tensors stands `columns`: for each of its features, the design's column, or −1. */
export type Features = StateDict<FeaturesMeta>;

const PART = 'features';

export function featuresOf({ meta, tensors }: StateDict<{ features: FeaturesMeta }>): Features {
  return { meta: meta.features, tensors: unnest(PART, tensors) };
}

export function nestFeatures({ tensors }: Features): Tensors {
  return nest(PART, tensors);
}

/** As a snapshot holds them. */
export function shareFeatures({ meta, tensors }: Features): Tensors {
  return nest(PART, atRevision(meta.revision, tensors));
}

export function encoderOf({ meta, tensors }: Features): Encoder {
  return { meta: meta.encoder, tensors };
}

/** All the encoder's features, in its order. */
export function encodeAll(encoder: Encoder, words: WordValues, rows: Rows): Design {
  const size = { count: rows.count, width: encoder.meta.width };
  const encoded = encode(encoder, rows);
  if (encoded instanceof Float64Array) return { ...size, values: encoded };
  const values = new Float64Array(encoded.values);
  return { ...size, ...encoded, values: words === 'presence' ? values.fill(1) : values };
}

/** |Σ x·r| / √(Σ x²) for each feature: how far it alone goes to explain the residuals r. Rows are weighted. */
export function scoreFeatures(all: Design, residuals: Float64Array, weights: Float64Array): Float64Array {
  const [along, squares] = [new Float64Array(all.width), new Float64Array(all.width)];
  forEachEntry(all, (i, j, value) => {
    along[j] += weights[i] * value * residuals[i];
    squares[j] += weights[i] * value * value;
  });
  return along.map((sum, j) => (squares[j] > 0 ? Math.abs(sum) / Math.sqrt(squares[j]) : 0));
}

/** Keeps the `most` features with the highest scores, in that order. `keepsRoom` leaves columns free if they are fewer. */
export function keepFeatures(
  encoder: Encoder,
  settings: Pick<FeaturesMeta, 'words' | 'intercept'>,
  scores: Float64Array,
  most: number,
  keepsRoom = false,
): Features {
  const kept = [...scores.keys()].sort((a, b) => scores[b] - scores[a] || a - b).slice(0, most);
  const columns = new Int32Array(scores.length).fill(-1);
  const first = Number(settings.intercept);
  for (const [place, feature] of kept.entries()) columns[feature] = first + place;
  const size = { width: first + (keepsRoom ? most : kept.length), dropped: scores.length - kept.length };
  return {
    meta: { encoder: encoder.meta, ...settings, ...size, revision: 0 },
    tensors: { ...encoder.tensors, columns: { shape: [columns.length], data: columns } },
  };
}

export function selectColumns({ meta, tensors }: Features, all: Design): Design {
  const { count } = all;
  const { width, intercept } = meta;
  const places = tensors.columns.data;
  if (!all.offsets) {
    const values = new Float64Array(count * width);
    for (let i = 0; i < count; i++) {
      if (intercept) values[i * width] = 1;
      for (let j = 0; j < all.width; j++)
        if (places[j] >= 0) values[i * width + places[j]] = all.values[i * all.width + j];
    }
    return { count, width, values };
  }
  const offsets = new Uint32Array(count + 1);
  const [columns, values] = [new Uint32Array(all.values.length + count), new Float64Array(all.values.length + count)];
  let end = 0;
  for (let i = 0; i < count; i++) {
    if (intercept) values[end++] = 1;
    for (let at = all.offsets[i]; at < all.offsets[i + 1]; at++) {
      if (!(places[all.columns[at]] >= 0)) continue;
      columns[end] = places[all.columns[at]];
      values[end++] = all.values[at];
    }
    offsets[i + 1] = end;
  }
  return { count, width, offsets, columns: columns.subarray(0, end), values: values.subarray(0, end) };
}

export function designOf(features: Features, rows: Rows): Design {
  return selectColumns(features, encodeAll(encoderOf(features), features.meta.words, rows));
}

/** Follows a stream's vocabulary, in place. A retired word's column is free for another. */
export function growFeatures(features: Features, lexicon: Lexicon, reusedTerms: number[]): void {
  const encoder = encoderOf(features);
  if (!growEncoder(encoder, lexicon, reusedTerms)) return;
  Object.assign(features.tensors, encoder.tensors);
  if (encoder.meta.source === 'words') {
    const columns = new Int32Array(encoder.meta.width).fill(-1);
    columns.set(features.tensors.columns.data);
    for (const term of reusedTerms) columns[term] = -1;
    features.tensors.columns = { shape: [columns.length], data: columns };
  }
  features.meta.revision++;
}

/** By the design's column: its name ('' while it is free), and for a table the amount that the coefficient is for. */
export function describeColumns(features: Features, lexicon: Lexicon): { names: string[]; units?: Float64Array } {
  const { meta, tensors } = features;
  const places = (tensors.columns as Tensor<Int32Array>).data;
  const names = new Array<string>(meta.width).fill('');
  if (meta.intercept) names[0] = '(intercept)';
  for (const [feature, name] of nameFeatures(encoderOf(features), lexicon).entries())
    if (places[feature] >= 0) names[places[feature]] = name;
  if (meta.encoder.source !== 'table') return { names };
  const { valueSlots, spreads } = tensors as unknown as TableScaling;
  const units = new Float64Array(meta.width).fill(1);
  for (const [field, feature] of valueSlots.data.entries())
    if (places[feature] >= 0) units[places[feature]] = spreads.data[field];
  return { names, units };
}

/** Rows of unit length have small entries, so their coefficients need a wider prior. */
export function defaultScale({ encoder, words }: FeaturesMeta): number {
  return encoder.source === 'topics' || (encoder.source === 'words' && words === 'tf-idf') ? 5 : 1;
}
