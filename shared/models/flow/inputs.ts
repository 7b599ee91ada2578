// How rows become points, and points rows: a table's standardised numbers, or the log ratios of a text's topic shares.
import type { Field, Lexicon, Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { Random } from '../../math/random.js';
import { normalised, softmax, sum } from '../../math/shares.js';
import { type Tensor, zeros } from '../../memory/tensors.js';
import { nest, unnest } from '../classify/nesting.js';
import { fitTable, weightedRows } from '../classify/table.js';
import { embedTopics, encodeTopics } from '../classify/topic-shares.js';
import type { Corpus, Trained } from '../model.js';
import { topicModels } from '../topics/index.js';
import { tellingWords } from '../topics/telling-words.js';
import type { Inputs } from './state.js';

export const TOPICS = 'topics';
/** Added to each share before its logarithm is taken. */
const SHARE_FLOOR = 0.001;
const LABEL_WORDS = 3;
/** Spreads from the centre. A row with a value beyond the first is not learned from; the second keeps float32 finite. */
export const WILD = 50;
const FARTHEST = 1e9;

export const vector = <Data extends Float64Array | Uint32Array>(data: Data): Tensor<Data> => ({
  shape: [data.length],
  data,
});

export function quoted(fields: { name: string }[]): string {
  const names = fields.slice(0, 5).map(({ name }) => JSON.stringify(name));
  return names.join(', ') + (fields.length > names.length ? `, and ${fields.length - names.length} more` : '');
}

/** An image's pixels are all kept, and share one spread. */
export function tableInputs(
  { sample, rows, endless }: Corpus,
  all: Field[],
  isImage: boolean,
  notes: string[],
): Inputs {
  const { tensors: scaling } = fitTable(weightedRows(sample), all, isImage || (!endless && sample.count >= rows));
  const numbers = [...all.keys()].filter((d) => all[d].kind === 'number');
  const fields = Uint32Array.from(numbers.filter((d) => isImage || scaling.spreads.data[d] > 0));
  const spreads = Float64Array.from(fields, (d) => scaling.spreads.data[d]);
  if (!spreads.some((spread) => spread > 0)) {
    throw new InputError(
      `A flow needs a column of numbers that vary, and ${quoted(all)} hold none. Add such a column.`,
    );
  }
  if (isImage) spreads.fill(Math.hypot(...spreads) / Math.sqrt(spreads.length));
  const categories = all.filter(({ kind }) => kind === 'category');
  if (categories.length > 0) notes.push(`A flow reads numbers only, so it leaves out ${quoted(categories)}.`);
  const constants = numbers.filter((d) => !fields.includes(d)).map((d) => all[d]);
  if (constants.length > 0) notes.push(`Left out for having one value in all training rows: ${quoted(constants)}.`);
  return {
    meta: { width: fields.length, inputs: { logVolume: sum(spreads.map(Math.log)), isImage } },
    tensors: {
      fields: vector(fields),
      centres: vector(Float64Array.from(fields, (d) => scaling.centres.data[d])),
      spreads: vector(spreads),
      jitters: zeros(Float64Array, fields.length),
    },
  };
}

export function topicInputs(base: Trained): Inputs {
  const { width: slots, meta: model, tensors } = embedTopics(base);
  const view = topicModels.find(({ kind }) => kind === base.kind)?.topics?.(base);
  if (!view || view.count < 2) throw new InputError('--topic-model must have two topics or more. Train it again.');
  const { terms } = base.lexicon;
  const labels = tellingWords(view, terms, LABEL_WORDS, 1).map((words) => words.map((w) => terms[w]).join(' '));
  const width = view.count - 1;
  return {
    meta: { width, inputs: { logVolume: 0, topics: { model, slots, labels } } },
    tensors: {
      fields: zeros(Uint32Array, 0),
      centres: zeros(Float64Array, 0),
      spreads: vector(new Float64Array(width).fill(1)),
      jitters: zeros(Float64Array, width),
      ...nest(TOPICS, tensors),
    },
  };
}

/** Entry [d, k] of the (K − 1) × K Helmert matrix, whose rows are orthonormal and sum to 0. */
function helmert(d: number, k: number): number {
  return (k <= d ? 1 : k === d + 1 ? -k : 0) / Math.sqrt((d + 1) * (d + 2));
}

/** [rows, D], with NaN for a missing value. Of text, x = H log(shares + floor). */
export function encode({ meta: { width, inputs }, tensors }: Inputs, rows: Rows): Float64Array {
  const points = new Float64Array(rows.count * width);
  if (inputs.topics) {
    const { model, slots } = inputs.topics;
    const roots = encodeTopics({ meta: model, tensors: unnest(TOPICS, tensors) }, slots, rows);
    const logs = roots.map((root) => Math.log(root * root + SHARE_FLOOR));
    for (let i = 0; i < rows.count; i++) {
      for (let d = 0, before = 0; d < width; d++) {
        before += logs[i * slots + d];
        points[i * width + d] = before * helmert(d, d) + logs[i * slots + d + 1] * helmert(d, d + 1);
      }
    }
    return points;
  }
  const [fields, centres, spreads] = [tensors.fields.data, tensors.centres.data, tensors.spreads.data];
  for (let i = 0, at = 0; i < rows.count; i++) {
    for (let d = 0; d < width; d++) {
      const score = (rows.features[i * rows.width + fields[d]] - centres[d]) / spreads[d];
      points[at++] = Math.max(-FARTHEST, Math.min(FARTHEST, score));
    }
  }
  return points;
}

/** One point's columns in the input's units, or its topic shares. */
export function decode({ meta: { width, inputs }, tensors }: Inputs, point: Float64Array): Float64Array {
  if (!inputs.topics) return point.map((x, d) => tensors.centres.data[d] + tensors.spreads.data[d] * x);
  const logs = new Float64Array(width + 1).map((_, k) => point.reduce((total, x, d) => total + x * helmert(d, k), 0));
  return normalised(softmax(logs, 1 + logs.length * SHARE_FLOOR).map((share) => Math.max(0, share - SHARE_FLOOR)));
}

/** The names of what `decode` gives. */
export function columnNames({ meta, tensors }: Inputs, { fields }: Lexicon): string[] {
  return (
    meta.inputs.topics?.labels.map((_, k) => `topic_${k}`) ?? Array.from(tensors.fields.data, (d) => fields[d].name)
  );
}

/** [columns, D]: the direction in which a point moves when one of those columns alone changes. */
export function columnDirections({ meta: { width, inputs } }: Inputs): Float64Array {
  const entry = inputs.topics ? helmert : (d: number, k: number): number => Number(d === k);
  const columns = inputs.topics?.labels.length ?? width;
  return new Float64Array(columns * width).map((_, at) => entry(at % width, Math.floor(at / width)));
}

export interface Examples {
  points: Float64Array;
  weights: Float64Array;
}

/** The rows that can be learned from: those with no missing or wild value. A `step` adds noise, and a draw a row. */
export function examplesOf(inputs: Inputs, rows: Rows, step?: number): Examples & { uniforms: Float64Array } {
  const [{ width }, jitters] = [inputs.meta, inputs.tensors.jitters.data];
  const [points, weights] = [encode(inputs, rows), new Float64Array(rows.count)];
  const uniforms = new Float64Array(rows.count);
  let kept = 0;
  for (let i = 0; i < rows.count; i++) {
    let isUsable = rows.weights[i] > 0;
    for (let at = i * width; at < (i + 1) * width; at++) isUsable &&= Math.abs(points[at]) < WILD;
    if (!isUsable) continue;
    const random = step === undefined ? undefined : new Random(rows.hashes[i], step);
    uniforms[kept] = random?.uniform() ?? 0;
    for (let d = 0; d < width; d++)
      points[kept * width + d] = points[i * width + d] + (random && jitters[d] > 0 ? jitters[d] * random.normal() : 0);
    weights[kept++] = rows.weights[i];
  }
  return { points: points.subarray(0, kept * width), weights: weights.subarray(0, kept), uniforms };
}
