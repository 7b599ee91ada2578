// Which names of an endless stream have a slot in the model. No I/O.
import { MAX_STALENESS } from '../../shared/models/model.js';
import type { Statistic } from '../../shared/models/statistics.js';
import type { NameRows } from '../../shared/transport/messages.js';

/** Use is forgotten at this rate, in documents, so that last year's words give way to this week's. */
const HALF_LIFE_ROWS = 50_000;
/** A newcomer must be this many times as common as the name that it displaces, or the two would swap for ever. */
const DISPLACEMENT = 2;
/** Past this, the rarer half of the waiting names is forgotten. */
const MAX_CANDIDATES = 200_000;
/** A waiting name whose count has decayed to this is dropped: it is as good as unseen. */
const FADED_ROWS = 0.01;

export interface SlotRules {
  capacity: number;
  /** Rows that a name must be seen in. */
  minRows: number;
  /** Names with one key are one name, as the forms of a stem are. */
  keyOf(name: string): string;
  /** Keys, or names, that never get a slot. */
  barred: Set<string>;
}

/** Admits common new names, and retires the least used when it is full. */
export class Slots {
  /** Recent rows that hold each slot's name. */
  readonly usage: number[];
  private readonly known: Set<string>;
  private candidates = new Map<string, { name: string; rows: number }>();
  /** Empty slots, oldest first, each with the first step at which no acceptable update can name its former holder. */
  private readonly resting: { slot: number; freeAt: number }[];
  private rowsSinceReview = 0;

  /** Slots that are empty at the start are free: updates of earlier epochs are refused. */
  constructor(
    private names: string[],
    usage: ArrayLike<number>,
    private readonly rules: SlotRules,
  ) {
    this.usage = names.map((_, slot) => usage[slot] ?? 0);
    this.known = new Set(names.filter(Boolean).map(rules.keyOf));
    this.resting = names.flatMap((name, slot) => (name === '' ? [{ slot, freeAt: 0 }] : []));
  }

  observe(rows: number, used: Statistic | undefined, unknown: NameRows): void {
    this.rowsSinceReview += rows;
    used?.keys?.forEach((slot, i) => {
      this.usage[slot] += used.data[i];
    });
    for (const [name, count] of unknown) {
      const key = this.rules.keyOf(name);
      // A worker with an older lexicon still reports a name that has been admitted.
      if (name === '' || this.known.has(key) || this.rules.barred.has(key) || this.rules.barred.has(name)) continue;
      const candidate = this.candidates.get(key);
      if (candidate) candidate.rows += count;
      else this.candidates.set(key, { name, rows: count });
    }
    if (this.candidates.size > MAX_CANDIDATES) this.candidates = new Map(this.ranked(0).slice(0, MAX_CANDIDATES / 2));
  }

  /** The new list of names, and the slots that changed hands; undefined if nothing changed. `step` is the next one. */
  review(step: number): { names: string[]; reused: number[] } | undefined {
    const names = [...this.names];
    const reused: number[] = [];
    const waiting: number[] = [];
    for (const [key, { name, rows }] of this.ranked(this.rules.minRows)) {
      let slot = names.length;
      if (this.resting[0]?.freeAt <= step) {
        slot = (this.resting.shift() as { slot: number }).slot;
        reused.push(slot);
      } else if (slot >= this.rules.capacity) {
        waiting.push(rows);
        continue;
      }
      [names[slot], this.usage[slot]] = [name, rows];
      this.known.add(key);
      this.candidates.delete(key);
    }
    const retired = this.retire(names, waiting.slice(this.resting.length), step);
    this.forget();
    if (retired + reused.length === 0 && names.length === this.names.length) return undefined;
    this.names = names;
    return { names, reused };
  }

  /** Empties a slot for each waiting name, commonest first, that has earned one. */
  private retire(names: string[], waiting: number[], step: number): number {
    if (waiting.length === 0) return 0;
    const { usage } = this;
    const rarest = names.flatMap((name, slot) => (name === '' ? [] : [slot])).sort((a, b) => usage[a] - usage[b]);
    let retired = 0;
    for (; waiting[retired] > DISPLACEMENT * usage[rarest[retired]]; retired++) {
      const slot = rarest[retired];
      this.known.delete(this.rules.keyOf(names[slot]));
      names[slot] = '';
      this.resting.push({ slot, freeAt: step + MAX_STALENESS + 1 });
    }
    return retired;
  }

  private ranked(minRows: number): [string, { name: string; rows: number }][] {
    // Decay leaves counts a little under a whole number.
    return [...this.candidates]
      .filter(([, { rows }]) => Math.round(rows) >= minRows)
      .sort((a, b) => b[1].rows - a[1].rows);
  }

  private forget(): void {
    const kept = 0.5 ** (this.rowsSinceReview / HALF_LIFE_ROWS);
    this.rowsSinceReview = 0;
    for (let slot = 0; slot < this.usage.length; slot++) this.usage[slot] *= kept;
    for (const [key, candidate] of this.candidates) {
      candidate.rows *= kept;
      if (candidate.rows < FADED_ROWS) this.candidates.delete(key);
    }
  }
}
