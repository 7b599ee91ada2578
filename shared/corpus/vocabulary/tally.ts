// Counts of names, in bounded memory.

import { textKernels } from '../../kernels/text/index.js';
import { compareNames } from '../columns.js';
import { atLeast, withRoom } from '../grow.js';

/** Parallel arrays: each name, the rows that hold it, and its total count. */
export interface NameCounts {
  names: string[];
  /** If given, the i-th name is names[numbers[i]]. Names may be added to such a list, but never changed. */
  numbers?: Uint32Array;
  rows: Float64Array | Uint32Array;
  totals: Float64Array | Float32Array;
}

export interface Counted {
  name: string;
  rows: number;
  total: number;
}

/** Counts names exactly, until there are over `bound` of them; then the rarer half is forgotten. */
export class NameTally {
  isExact = true;
  private indices = new Map<string, number>();
  /** [names, 2]: rows and total, side by side, so that a name costs one cache miss. */
  private sums = new Float64Array(128);
  private missing = new Uint32Array(0);
  /** For each list of numbered names, 1 + the index here of those that have been looked up. */
  private places = new WeakMap<string[], Uint32Array>();

  constructor(private readonly bound: number) {}

  get size(): number {
    return this.indices.size;
  }

  add({ names, numbers, rows, totals }: NameCounts): void {
    const sums = withRoom(this.sums, 2 * (this.size + rows.length));
    const missing = atLeast(this.missing, rows.length);
    [this.sums, this.missing] = [sums, missing];
    const places = withRoom(this.places.get(names) ?? new Uint32Array(0), names.length);
    if (numbers) this.places.set(names, places);
    const add = textKernels(
      rows instanceof Uint32Array && totals instanceof Float32Array ? undefined : 'typescript',
    ).addCounts;
    const unplaced = numbers ? add(numbers, rows, totals, places, sums, missing) : rows.length;
    for (let n = 0; n < unplaced; n++) {
      const i = numbers ? missing[n] : n;
      const number = numbers ? numbers[i] : i;
      const index = this.indexOf(names[number]);
      places[number] = 1 + index;
      sums[2 * index] += rows[i];
      sums[2 * index + 1] += totals[i];
    }
    if (this.size > this.bound) this.prune();
  }

  private indexOf(name: string): number {
    let index = this.indices.get(name);
    if (index === undefined) {
      index = this.indices.size;
      this.indices.set(name, index);
      this.sums[2 * index] = this.sums[2 * index + 1] = 0;
    }
    return index;
  }

  /** Commonest first. */
  sorted(minRows = 0): Counted[] {
    const counted: Counted[] = [];
    for (const [name, i] of this.indices) {
      if (this.sums[2 * i] >= minRows) counted.push({ name, rows: this.sums[2 * i], total: this.sums[2 * i + 1] });
    }
    return counted.sort((a, b) => b.total - a.total || compareNames(a.name, b.name));
  }

  /** Among equally rare names the oldest go, since they have had the longest to come again. */
  private prune(): void {
    const dropped = this.size - (this.bound >> 1);
    const order = new Float64Array(this.size).map((_, i) => this.sums[2 * i]).sort();
    const limit = order[dropped - 1];
    let tiesDropped = dropped - order.indexOf(limit);
    const kept = new Map<string, number>();
    for (const [name, i] of this.indices) {
      if (this.sums[2 * i] < limit || (this.sums[2 * i] === limit && tiesDropped-- > 0)) continue;
      this.sums[2 * kept.size] = this.sums[2 * i];
      this.sums[2 * kept.size + 1] = this.sums[2 * i + 1];
      kept.set(name, kept.size);
    }
    this.indices = kept;
    this.places = new WeakMap();
    this.isExact = false;
  }
}

export function countsOfMap(counts: Map<string, number>): NameCounts {
  const rows = Float64Array.from(counts.values());
  return { names: [...counts.keys()], rows, totals: rows };
}
