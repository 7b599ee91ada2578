// A frozen topic model inside a classifier, so that the classifier's checkpoint scores raw text alone.
import { allocateRows, type Lexicon, type Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { type JsonObject, type StateDict, type Tensors, zeros } from '../../memory/tensors.js';
import type { Model, Trained } from '../model.js';
import { topicModels } from '../topics/index.js';
import { nest, unnest } from './nesting.js';

export type TopicsMeta = { kind: string; options: JsonObject; snapshot: JsonObject };

const NO_NAMES: Lexicon = { terms: [], authors: [], labels: [], fields: [] };

function topicModel(kind: string): Required<Pick<Model, 'topics'>> & Model {
  const model = topicModels.find((candidate) => candidate.kind === kind);
  if (model?.topics) return { ...model, topics: model.topics };
  throw new InputError(`--topic-model must name the checkpoint of a topic model, but that one holds ${kind}.`);
}

export function embedTopics(base: Trained): StateDict<TopicsMeta> & { width: number } {
  const { kind, options, state, lexicon } = base;
  const model = topicModel(kind);
  const snapshot = model.snapshot(state, options);
  // [V]: 1 while a slot of the vocabulary still holds the term that the topics know.
  const known = zeros(Uint32Array, lexicon.terms.length);
  known.data.fill(1);
  const { count, slots = count } = model.topics(base);
  return {
    width: slots,
    meta: { kind, options, snapshot: snapshot.meta },
    tensors: { known, ...nest('model', snapshot.tensors) },
  };
}

export function growTopics({ known }: Tensors, reusedTerms: number[]): void {
  for (const term of reusedTerms) if (term < known.data.length) known.data[term] = 0;
}

/** [rows, topics]: the square roots of the shares, between which distance is Hellinger's. */
export function encodeTopics({ meta, tensors }: StateDict<TopicsMeta>, width: number, rows: Rows): Float64Array {
  const snapshot = { meta: meta.snapshot, tensors: unnest('model', tensors) };
  const results = topicModel(meta.kind).score(snapshot, knownWords(rows, tensors.known.data), meta.options, NO_NAMES);
  const encoded = new Float64Array(rows.count * width);
  for (const [i, { topics }] of results.entries()) encoded.set((topics as number[]).map(Math.sqrt), i * width);
  return encoded;
}

/** The rows without author, time, or terms that the topics do not know. */
function knownWords(rows: Rows, known: ArrayLike<number>): Rows {
  const words = allocateRows(rows.count, 0, rows.terms.length, 0);
  let kept = 0;
  for (let i = 0; i < rows.count; i++) {
    for (let at = rows.termOffsets[i]; at < rows.termOffsets[i + 1]; at++) {
      if (!known[rows.terms[at]]) continue;
      words.terms[kept] = rows.terms[at];
      words.counts[kept++] = rows.counts[at];
    }
    words.termOffsets[i + 1] = kept;
  }
  words.times.fill(Number.NaN);
  words.weights.fill(1);
  return { ...words, terms: words.terms.subarray(0, kept), counts: words.counts.subarray(0, kept) };
}
