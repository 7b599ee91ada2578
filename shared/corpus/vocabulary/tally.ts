// Counts of names, in bounded memory.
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

/** `found` has 1 + each name's index. */
function addAt(sums: Float64Array, found: Uint32Array, rows: NameCounts['rows'], totals: NameCounts['totals']): void {
  for (let i = 0; i < rows.length; i++) {
    sums[2 * found[i] - 2] += rows[i];
    sums[2 * found[i] - 1] += totals[i];
  }
}

/** Counts names exactly, until there are over `bound` of them; then the rarer half is forgotten. */
export class NameTally {
  isExact = true;
  private indices = new Map<string, number>();
  /** [names, 2]: rows and total, side by side, so that a name costs one cache miss. */
  private sums = new Float64Array(128);
  private found = new Uint32Array(0);
  /** For each list of numbered names, 1 + the index here of those that have been looked up. */
  private places = new WeakMap<string[], Uint32Array>();

  constructor(private readonly bound: number) {}

  get size(): number {
    return this.indices.size;
  }

  add({ names, numbers, rows, totals }: NameCounts): void {
    const sums = withRoom(this.sums, 2 * (this.size + rows.length));
    const found = atLeast(this.found, rows.length);
    [this.sums, this.found] = [sums, found];
    const places = withRoom(this.places.get(names) ?? new Uint32Array(0), names.length);
    if (numbers) this.places.set(names, places);
    // Short loops with no chain of look-ups let the processor wait for many misses at once.
    for (let i = 0; i < rows.length; i++) found[i] = numbers ? places[numbers[i]] : 0;
    for (let i = 0; i < rows.length; i++) {
      if (found[i] > 0) continue;
      const number = numbers ? numbers[i] : i;
      found[i] = places[number] = 1 + this.indexOf(names[number]);
    }
    addAt(sums, found, rows, totals);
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
