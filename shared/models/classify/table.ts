// A table's columns as numbers: standardised values, one indicator a category, and one for a missing value.
import { type Field, type Rows, selectRows } from '../../corpus/rows.js';
import { type Tensor, zeros } from '../../memory/tensors.js';

/** Rarer categories of a column share the origin with unknown ones, so that a column cannot swamp the rest. */
const MAX_CATEGORIES = 100;
/** A column's mean and spread ignore how far a value lies beyond this many times the range of its central 99%. */
const OUTLIER_RANGES = 3;
const TAIL_SHARE = 0.005;
const QUANTILE_ROWS = 2000;
/** Standardised values are held within this, so that squared distances stay finite and accurate. */
const MAX_DEVIATIONS = 100;
/** A spread below this share of the values' size is rounding error: the column is constant. */
const LEAST_RELATIVE_SPREAD = 1e-15;
const NONE = -1;

export type TableScaling = {
  /** [fields]: of a number. The spread is 0 for a category, and for a column that is left out. */
  centres: Tensor<Float64Array>;
  spreads: Tensor<Float64Array>;
  /** [fields]: the feature that holds the number, and the one that marks a missing value; −1 for none. */
  valueSlots: Tensor<Int32Array>;
  missingSlots: Tensor<Int32Array>;
  /** Category c of field d has the feature categorySlots[categoryOffsets[d] + c], or −1. */
  categoryOffsets: Tensor<Int32Array>;
  categorySlots: Tensor<Int32Array>;
};

/** Without the rows of weight 0, which must not set a scale or attract an inducing point; unless no other is there. */
export function weightedRows(rows: Rows): Rows {
  const kept = rows.weights.includes(0) ? [...rows.weights.keys()].filter((i) => rows.weights[i] > 0) : [];
  return kept.length > 0 ? selectRows(rows, kept) : rows;
}

/** What is constant is left out if the sample `isWhole`. Else it is kept, since other rows may differ. */
export function fitTable(sample: Rows, fields: Field[], isWhole: boolean): { width: number; tensors: TableScaling } {
  const tensors = {
    centres: zeros(Float64Array, fields.length),
    spreads: zeros(Float64Array, fields.length),
    valueSlots: zeros(Int32Array, fields.length),
    missingSlots: zeros(Int32Array, fields.length),
    categoryOffsets: zeros(Int32Array, fields.length + 1),
  };
  const slots: number[] = [];
  let width = 0;
  for (const [d, field] of fields.entries()) {
    const values = presentValues(sample, d);
    if (field.kind === 'number') {
      const [centre, spread] = centreAndSpread(values);
      tensors.centres.data[d] = centre;
      tensors.spreads.data[d] = spread > 0 || isWhole ? spread : Math.max(1, Math.abs(centre));
    } else {
      const kept = commonCategories(values, field.categories.length, isWhole);
      for (let c = 0; c < field.categories.length; c++) slots.push(kept.has(c) ? width++ : NONE);
    }
    tensors.valueSlots.data[d] = tensors.spreads.data[d] > 0 ? width++ : NONE;
    tensors.missingSlots.data[d] = values.length > 0 && values.length < sample.count ? width++ : NONE;
    tensors.categoryOffsets.data[d + 1] = slots.length;
  }
  return { width, tensors: { ...tensors, categorySlots: { shape: [slots.length], data: Int32Array.from(slots) } } };
}

/** Features that a stream keeps free for categories that come later: this many a column, and at most the second. */
const SPARE_FEATURES = [16, 64];

export function spareFeatures(fields: Field[]): number {
  return Math.min(SPARE_FEATURES[1], SPARE_FEATURES[0] * fields.filter(({ kind }) => kind === 'category').length);
}

/** Gives the fields' new categories the features from `next` up to `width`. Undefined if there is no new category. */
export function growTable(
  scaling: TableScaling,
  fields: Field[],
  next: number,
  width: number,
): { tensors: TableScaling; next: number } | undefined {
  const [old, offsets] = [scaling.categoryOffsets.data, zeros(Int32Array, fields.length + 1)];
  const slots: number[] = [];
  let free = next;
  for (const [d, field] of fields.entries()) {
    const own = [...scaling.categorySlots.data.subarray(old[d], old[d + 1])];
    while (field.kind === 'category' && own.length < field.categories.length)
      own.push(free < width && own.length < MAX_CATEGORIES ? free++ : NONE);
    offsets.data[d + 1] = slots.push(...own);
  }
  if (slots.length === old[fields.length]) return undefined;
  const categorySlots = { shape: [slots.length], data: Int32Array.from(slots) };
  return { tensors: { ...scaling, categoryOffsets: offsets, categorySlots }, next: free };
}

function presentValues({ count, width, features }: Rows, field: number): Float64Array {
  const values = new Float64Array(count);
  let present = 0;
  for (let i = 0; i < count; i++) {
    const value = features[i * width + field];
    if (!Number.isNaN(value)) values[present++] = value;
  }
  return values.subarray(0, present);
}

export function centreAndSpread(values: Float64Array): [number, number] {
  if (values.length === 0) return [0, 0];
  const sorted = values.slice(0, QUANTILE_ROWS).sort();
  const tail = Math.ceil(TAIL_SHARE * (sorted.length - 1));
  const [low, high] = [sorted[tail], sorted[sorted.length - 1 - tail]];
  const reach = high > low ? OUTLIER_RANGES * (high - low) : Infinity;
  const held = new Float64Array(values.length);
  // In units of the largest value, and about one of the values, so that nothing overflows or cancels.
  let unit = 0;
  for (let i = 0; i < held.length; i++) {
    held[i] = Math.min(Math.max(values[i], low - reach), high + reach);
    unit = Math.max(unit, Math.abs(held[i]));
  }
  if (unit === 0) return [0, 0];
  let [sum, squares] = [0, 0];
  for (let i = 0; i < held.length; i++) {
    const gap = held[i] / unit - low / unit;
    sum += gap;
    squares += gap * gap;
  }
  const mean = sum / held.length;
  const spread = Math.sqrt(Math.max(0, squares / held.length - mean * mean));
  return [(low / unit + mean) * unit, spread > LEAST_RELATIVE_SPREAD ? spread * unit : 0];
}

function commonCategories(values: Float64Array, categories: number, isWhole: boolean): Set<number> {
  const counts = new Uint32Array(categories);
  for (const value of values) if (value >= 0 && value < categories) counts[value]++;
  const varying = [...counts.keys()].filter((c) => !isWhole || (counts[c] > 0 && counts[c] < values.length));
  return new Set(varying.sort((a, b) => counts[b] - counts[a] || a - b).slice(0, MAX_CATEGORIES));
}

/** [rows, width]. A missing number stands at its column's mean. */
export function encodeTable(scaling: TableScaling, width: number, rows: Rows): Float64Array {
  const [centres, spreads, valueSlots] = [scaling.centres.data, scaling.spreads.data, scaling.valueSlots.data];
  const [missingSlots, offsets] = [scaling.missingSlots.data, scaling.categoryOffsets.data];
  const { count, features, width: fields } = rows;
  const encoded = new Float64Array(count * width);
  for (let i = 0; i < count; i++) {
    for (let d = 0; d < fields; d++) {
      const value = features[i * fields + d];
      if (Number.isNaN(value)) {
        if (missingSlots[d] !== NONE) encoded[i * width + missingSlots[d]] = 1;
      } else if (valueSlots[d] !== NONE) {
        const score = (value - centres[d]) / spreads[d];
        encoded[i * width + valueSlots[d]] =
          Math.abs(score) < MAX_DEVIATIONS ? score : Math.sign(score) * MAX_DEVIATIONS;
      } else if (value >= 0 && value < offsets[d + 1] - offsets[d]) {
        const slot = scaling.categorySlots.data[offsets[d] + value];
        if (slot !== NONE) encoded[i * width + slot] = 1;
      }
    }
  }
  return encoded;
}

export function nameTableFeatures(scaling: TableScaling, fields: Field[]): string[] {
  const names: string[] = [];
  const name = (slot: number, text: string): void => {
    if (slot !== NONE) names[slot] = text;
  };
  for (const [d, field] of fields.entries()) {
    name(scaling.valueSlots.data[d], field.name);
    name(scaling.missingSlots.data[d], `${field.name} is missing`);
    if (field.kind === 'number') continue;
    const slots = scaling.categorySlots.data.subarray(
      scaling.categoryOffsets.data[d],
      scaling.categoryOffsets.data[d + 1],
    );
    for (const [c, slot] of slots.entries()) name(slot, `${field.name} = ${field.categories[c]}`);
  }
  return names;
}
