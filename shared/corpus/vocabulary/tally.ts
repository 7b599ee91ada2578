// Counts of names, in bounded memory.
import { compareNames } from '../columns.js';
import { withRoom } from '../grow.js';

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
  private rows = new Float64Array(64);
  private totals = new Float64Array(64);
  /** For each list of numbered names, 1 + the index here of those that have been looked up. */
  private places = new WeakMap<string[], Uint32Array>();

  constructor(private readonly bound: number) {}

  get size(): number {
    return this.indices.size;
  }

  add({ names, numbers, rows, totals }: NameCounts): void {
    this.rows = withRoom(this.rows, this.size + rows.length);
    this.totals = withRoom(this.totals, this.size + rows.length);
    const places = withRoom(this.places.get(names) ?? new Uint32Array(0), names.length);
    if (numbers) this.places.set(names, places);
    for (let i = 0; i < rows.length; i++) {
      const number = numbers ? numbers[i] : i;
      if (places[number] === 0) places[number] = 1 + this.indexOf(names[number]);
      this.rows[places[number] - 1] += rows[i];
      this.totals[places[number] - 1] += totals[i];
    }
    if (this.size > this.bound) this.prune();
  }

  private indexOf(name: string): number {
    let index = this.indices.get(name);
    if (index === undefined) {
      index = this.indices.size;
      this.indices.set(name, index);
      this.rows[index] = 0;
      this.totals[index] = 0;
    }
    return index;
  }

  /** Commonest first. */
  sorted(minRows = 0): Counted[] {
    const counted: Counted[] = [];
    for (const [name, i] of this.indices) {
      if (this.rows[i] >= minRows) counted.push({ name, rows: this.rows[i], total: this.totals[i] });
    }
    return counted.sort((a, b) => b.total - a.total || compareNames(a.name, b.name));
  }

  /** Among equally rare names the oldest go, since they have had the longest to come again. */
  private prune(): void {
    const dropped = this.size - (this.bound >> 1);
    const order = this.rows.slice(0, this.size).sort();
    const limit = order[dropped - 1];
    let tiesDropped = dropped - order.indexOf(limit);
    const kept = new Map<string, number>();
    for (const [name, i] of this.indices) {
      if (this.rows[i] < limit || (this.rows[i] === limit && tiesDropped-- > 0)) continue;
      this.rows[kept.size] = this.rows[i];
      this.totals[kept.size] = this.totals[i];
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
